// The adapted EM algorithm (Section 3.2 of the paper), for any model of the mean and of the scale.
#pragma once

#include "em/models.hpp"

namespace nflp::detail {

class Em {
 public:
  // Keeps a view of its arguments.
  Em(MeanModel& mean, ScaleModel& scale, Monitor& monitor)
      : mean_(mean), scale_(scale), monitor_(monitor), accelerator_(monitor) {}

  // Iterates from `estimate`, in place.
  Ending run(Estimate& estimate, double tolerance, int max_iter);

  // The same one step at a time, and without acceleration. A step returns the run's end, if any.
  void start(const Estimate& estimate, double tolerance, int max_iter);
  std::optional<Ending> step(Estimate& estimate);

  [[nodiscard]] int steps() const { return round_.number; }
  [[nodiscard]] double last_change() const { return round_.last_change; }

 private:
  MeanModel& mean_;
  ScaleModel& scale_;
  Monitor& monitor_;
  Accelerator accelerator_;
  MeanModel::Size size_{};
  int max_iter_ = 0;
  Round round_;
  MeanModel::Step step_;
  Estimate previous_;
};

}  // namespace nflp::detail
