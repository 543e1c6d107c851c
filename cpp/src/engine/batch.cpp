#include "engine/batch.hpp"

#include <algorithm>
#include <array>
#include <memory>
#include <vector>

#include "engine/covariance.hpp"
#include "engine/solver.hpp"
#include "kernels/dispatch.hpp"
#include "lanes/lane_solver.hpp"
#include "lanes/plan.hpp"
#include "problem/predictors.hpp"

namespace nflp::detail {
namespace {

// A task holds at most kRowsPerTask rows, unless it is one fit, and at most kMostFitsPerTask fits.
// There are at least kTasksPerThread for each thread. Larger tasks cost less to hand out, and leave
// threads idle for longer at the end.
constexpr Index kRowsPerTask = 4096;
constexpr Index kMostFitsPerTask = 256;
constexpr Index kTasksPerThread = 8;
// A task for the lanes holds whole groups, and more rows, so that it can group fits of like size.
constexpr Index kRowsPerLaneTask = 32'768;
// A fit with no more rows than this gains too little from threads to have them all to itself.
constexpr Index kMostRowsOnOneThread = 100'000;

// Consecutive fits that one thread takes at a time.
struct Task {
  Index first = 0;
  Index count = 0;
  Index first_row = 0;  // the rows of all fits before it
  Index rows = 0;
};

// Small fits are bundled, and large ones go first, so that no thread is left with a long task
// when the others have run out.
std::vector<Task> plan(const Batch& batch, const Options& options, const lanes::LaneKernels* lanes,
                       int threads, Monitor& monitor) {
  const Index most =
      std::clamp(batch.size / (kTasksPerThread * threads), Index{1}, kMostFitsPerTask);
  const auto has_room = [&](const Task& task, Index n) {
    if (lanes == nullptr || n > lanes::kMostRows || task.rows > task.count * lanes::kMostRows) {
      return task.count < most && task.rows + n <= kRowsPerTask;
    }
    return task.count % lanes->width != 0 ||
           (task.count < most && task.rows + n <= kRowsPerLaneTask);
  };
  std::vector<Task> tasks;
  Index largest = 0;
  for (Index i = 0, row = 0; i < batch.size; ++i) {
    const Index n = batch.entry(i).n;
    if (tasks.empty() || !has_room(tasks.back(), n)) {
      tasks.push_back({i, 0, row, 0});
      monitor.check();
    }
    ++tasks.back().count;
    tasks.back().rows += n;
    row += n;
    largest = std::max(largest, n);
  }
  validate(options, largest, batch.k);
  std::stable_sort(tasks.begin(), tasks.end(), [](const Task& a, const Task& b) {
    return a.rows / kRowsPerTask > b.rows / kRowsPerTask;
  });
  return tasks;
}

// The columns that are aliased in some predictors, on all their complete rows.
class AliasFinder {
 public:
  const std::vector<bool>& aliased(Data data, bool intercept, Passes& passes) {
    if (known_ && data.x == last_.x && data.n == last_.n && data.x_epsilon == last_.x_epsilon)
      return aliased_;
    last_ = data;
    known_ = true;
    std::vector<std::int64_t> rows;
    for (Index i = 0; i < data.n; ++i) {
      const Index row = data.source_row(i);
      Index j = 0;
      while (j < data.k && std::isfinite(data.x(row, j))) ++j;
      if (j == data.k) rows.push_back(row);
    }
    data.weights = {};
    data.order = rows.data();
    data.n = static_cast<Index>(rows.size());
    Predictors predictors;
    predictors.build(data, intercept, passes);
    aliased_.assign(predictors.size(), false);
    for (const Alias& alias : predictors.columns().aliases) aliased_[alias.column] = true;
    return aliased_;
  }

 private:
  bool known_ = false;
  Data last_;
  std::vector<bool> aliased_;
};

// What one thread needs.
class Worker {
 public:
  Worker(const Batch& batch, const Options& options, const BatchOutput& out, const Kernels& kernels,
         const lanes::LaneKernels* lanes, Monitor& monitor, int threads)
      : batch_(batch),
        options_(options),
        out_(out),
        p_(batch.k + (options.intercept ? 1 : 0)),
        passes_(kernels, monitor, 1),
        solver_(options, kernels, monitor, threads, batch.method) {
    if (batch.covariance.type != CovType::nonrobust) sandwich_.emplace(kernels, monitor, threads);
    if (lanes != nullptr) lane_solver_.emplace(*lanes, options, batch.k, passes_);
  }

  void run(const Task& task) {
    small_.clear();
    for (Index i = task.first, row = task.first_row; i < task.first + task.count; ++i) {
      const Entry entry{i, row, batch_.entry(i)};
      row += entry.data.n;
      if (lane_solver_ && lanes::LaneSolver::takes(entry.data)) {
        small_.push_back(entry);
      } else {
        fit_alone(entry);
      }
    }
    if (!lane_solver_) return;
    lanes::LaneSolver& solver = *lane_solver_;
    // A group takes as long as its largest fit.
    const auto precedes = [](const Entry& a, const Entry& b) { return a.data.n < b.data.n; };
    if (!std::is_sorted(small_.begin(), small_.end(), precedes))
      std::sort(small_.begin(), small_.end(), precedes);
    const Entry* end = small_.data() + small_.size();
    for (const Entry* first = small_.data(); first != end;)
      first += fit_in_lanes(solver, first, end);
  }

 private:
  struct Entry {
    Index number;
    Index first_row;
    Data data;
  };

  // Fits one group from the head of a list, and returns its size.
  int fit_in_lanes(lanes::LaneSolver& solver, const Entry* first, const Entry* end) {
    int count = 0;
    for (; count < solver.width() && first + count != end; ++count)
      group_[count] = first[count].data;
    solver.solve(group_.data(), count, batch_.min_rows, static_cast<bool>(batch_.store_findings));
    for (int lane = 0; lane < count; ++lane) {
      if (const lanes::LaneFit* fit = solver.result(lane)) {
        write_lane(first[lane], *fit);
      } else {
        fit_alone(first[lane]);
      }
    }
    passes_.monitor().check();
    return count;
  }

  void write_lane(const Entry& entry, const lanes::LaneFit& fit) {
    const Index i = entry.number;
    out_.nobs[i] = static_cast<std::int32_t>(fit.nobs);
    out_.rank[i] = static_cast<std::int32_t>(p_);
    out_.n_outliers[i] = static_cast<std::int32_t>(fit.outliers);
    out_.largest_robust_omega[i] = fit.largest_robust_omega;
    std::fill_n(out_.weak + (i * p_), p_, false);
    if (batch_.store_findings) batch_.store_findings(i, fit.findings);
    if (batch_.store_spread) batch_.store_spread(i, fit.solution.spread, 0);
    if (batch_.from_lanes != nullptr) batch_.from_lanes[i] = 1;
    write_rows_and_sandwich(entry, &fit.solution);
    write_estimates(i, fit.solution);
  }

  void fit_alone(const Entry& entry) {
    const Index i = entry.number;
    const Status failure = load(entry.data);
    const bool counted = failure != Status::invalid_data;
    out_.nobs[i] = static_cast<std::int32_t>(counted ? solver_.usable_rows() : 0);
    if (failure == Status::ok) {
      solve(i);
    } else {
      blank(i, failure);
    }
    if (batch_.from_lanes != nullptr) batch_.from_lanes[i] = 0;
    write_rows_and_sandwich(entry, failure == Status::ok ? &solution_ : nullptr);
    if (!entry.data.factors && has(solution_.status, Status::rank_deficient))
      hide_changed_meanings(entry.data);
    write_estimates(i, solution_);
    passes_.monitor().check();
  }

  Status load(const Data& data) {
    const Fault fault = solver_.load(data);
    if (fault && fault.kind != Fault::Kind::too_few_rows) return Status::invalid_data;
    return fault || solver_.usable_rows() < batch_.min_rows ? Status::too_few_rows : Status::ok;
  }

  void solve(Index i) {
    solver_.solve();
    solver_.write(solver_.chosen(), solution_);
    out_.rank[i] = static_cast<std::int32_t>(solver_.rank());
    out_.n_outliers[i] =
        static_cast<std::int32_t>(solver_.count_outliers(solver_.chosen(), solution_));
    out_.largest_robust_omega[i] = solver_.largest_robust_omega();
    const std::vector<bool> weak = solver_.weak_coefficients(solution_);
    std::copy(weak.begin(), weak.end(), out_.weak + (i * p_));
    if (batch_.store_findings) batch_.store_findings(i, solver_.check(solution_, weak));
    if (batch_.store_absorbed) batch_.store_absorbed(i, solution_.absorbed);
    if (batch_.store_serial && solution_.serial) batch_.store_serial(i, batch_.entry(i), solution_);
    if (batch_.store_spread) {
      batch_.store_spread(i, solution_.spread, static_cast<Index>(solver_.guarded_rows().size()));
    }
  }

  void blank(Index i, Status status) {
    out_.rank[i] = out_.n_outliers[i] = 0;
    out_.largest_robust_omega[i] = kNaN;
    std::fill_n(out_.weak + (i * p_), p_, false);
    if (batch_.store_findings) batch_.store_findings(i, {});
    solution_.params.assign(p_, kNaN);
    solution_.cov_factor.assign(p_ * p_, kNaN);
    solution_.sigma = solution_.omega = solution_.effect_norm = kNaN;
    solution_.n_iter = 0;
    solution_.absorbed = {};
    solution_.status = status;
  }

  // The solution is null if the fit failed.
  void write_rows_and_sandwich(const Entry& entry, const ReportedFit* solution) {
    const Data& data = entry.data;
    if (out_.rows != nullptr) {
      const RowEvaluator evaluate(data, solution == nullptr ? solution_ : *solution);
      for (Index i = 0; i < data.n; ++i) {
        (solution == nullptr ? RowValues{} : evaluate(i))
            .store(out_.rows + entry.first_row + i, out_.total_rows, RowValues::stored(data));
      }
    }
    if (!sandwich_) return;
    if (solution == nullptr) {
      covariance_.reset(p_);
    } else {
      sandwich_->compute(data, batch_.cluster_keys(entry.number), *solution, batch_.covariance,
                         covariance_);
    }
    batch_.store_sandwich(entry.number, covariance_);
  }

  void hide_changed_meanings(const Data& data) {
    const Predictors& predictors = solver_.predictors();
    for (const Alias& alias : predictors.columns().aliases) {
      const std::vector<Index> absorbers = predictors.absorbers(alias);
      if (absorbers.empty()) continue;
      const Data& reference = batch_.pooled ? *batch_.pooled : data;
      if (finder_.aliased(reference, options_.intercept, passes_)[alias.column]) continue;
      for (const Index j : absorbers) solution_.params[j] = kNaN;
    }
  }

  void write_estimates(Index i, const ReportedFit& solution) const {
    std::copy(solution.params.begin(), solution.params.end(), out_.params + (i * p_));
    std::copy(solution.cov_factor.begin(), solution.cov_factor.end(),
              out_.cov_factor + (i * p_ * p_));
    out_.sigma[i] = solution.sigma;
    out_.omega[i] = solution.omega;
    out_.effect_norm[i] = solution.effect_norm;
    out_.status[i] = static_cast<std::uint8_t>(solution.status);
    out_.n_iter[i] = solution.n_iter;
  }

  const Batch& batch_;
  const Options& options_;
  const BatchOutput& out_;
  Index p_;
  Passes passes_;
  Solver solver_;
  ReportedFit solution_;
  AliasFinder finder_;
  std::optional<Covariance> sandwich_;
  SandwichResult covariance_;
  std::optional<lanes::LaneSolver> lane_solver_;
  std::vector<Entry> small_;  // the task's fits for the lanes
  std::array<Data, lanes::kMostLanes> group_;
};

}  // namespace

void fit_batch(const Batch& batch, const Options& options, const BatchOutput& out, Monitor& monitor,
               std::atomic<Index>& done) {
  const Kernels& kernels = choose_kernels();
  const int threads = resolve_threads(options.n_threads);
  const lanes::LaneKernels* lanes = batch.uses_lanes && batch.method == Method::nflp
                                        ? lanes::choose_lanes(kernels, options, batch.k)
                                        : nullptr;
  const std::vector<Task> tasks = plan(batch, options, lanes, threads, monitor);
  const auto run = [&](const Task& task, Worker& worker) {
    worker.run(task);
    done += task.count;
  };

  // A fit that is more than a thread's share of all rows gets every thread to itself.
  Index rows = 0;
  for (const Task& task : tasks) rows += task.rows;
  auto next = tasks.begin();
  for (; next != tasks.end() && next->rows > std::max(rows / threads, kMostRowsOnOneThread);
       ++next) {
    Worker worker(batch, options, out, kernels, lanes, monitor, threads);
    run(*next, worker);
    rows -= next->rows;
  }

  std::vector<std::unique_ptr<Worker>> workers(threads);
  parallel_for(tasks.end() - next, threads, monitor, [&](Index task, int thread) {
    std::unique_ptr<Worker>& worker = workers[thread];
    if (!worker) worker = std::make_unique<Worker>(batch, options, out, kernels, lanes, monitor, 1);
    run(next[task], *worker);
  });
}

}  // namespace nflp::detail
