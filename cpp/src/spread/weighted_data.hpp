#pragma once

#include "spread/terms.hpp"

namespace nflp::detail {

// The current rows of the terms as data of equal spread: their precision weights take up the
// spread of an estimate.
class WeightedData {
 public:
  WeightedData(RowwiseMean& mean, Passes& passes, SpreadTerms& terms)
      : mean_(mean), passes_(passes), terms_(terms) {}

  // `given` is what the mean was loaded from. The spread of each row is held within `range`. The
  // result stays valid until the next call, even if the mean loads other data.
  const Data& weigh(const Data& given, const Estimate& estimate, SpreadRange range = {});

  // The log f at the mean of the terms, without any wild values, where the weights are the
  // caller's.
  [[nodiscard]] double offset() const { return offset_; }

 private:
  void copy_rows();
  void scatter_weights(const Data& given);

  RowwiseMean& mean_;
  Passes& passes_;
  SpreadTerms& terms_;
  Data data_;
  Buffer weights_, copy_;
  Vector sums_, epsilons_, scattered_;
  double offset_ = 0;
};

}  // namespace nflp::detail
