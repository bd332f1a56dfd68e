#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>
#include <new>
#include <unsupported/Eigen/CXX11/ThreadPool>

#include "core/model/executor.h"
#include "core/model/replicas.h"

namespace leeway {
namespace {

// One call of Sum(). Tasks are summed in chunks of neighbours, and the chunks' sums are added in their order, whichever
// thread finishes first.
class Summation {
 public:
  Summation(int64_t count, Eigen::Index width, const Executor::Task& task, int threads)
      : count_(count),
        width_(width),
        task_(task),
        chunk_size_(std::clamp<int64_t>(count / 64, 1, 8)),
        most_ahead_(4 * threads),
        end_((count + chunk_size_ - 1) / chunk_size_) {}

  // Runs chunks until none is left. A thread that comes after the end touches nothing of the caller's.
  void Work() {
    std::unique_lock lock(mutex_);
    while (true) {
      progressed_.wait(lock, [this] { return MayClaim(); });
      if (next_ >= end_) return;
      const int64_t chunk = next_++;
      lock.unlock();
      absl::StatusOr<Eigen::VectorXd> sum = SumChunk(chunk);
      lock.lock();
      if (!sum.ok()) end_ = next_;
      finished_.emplace(chunk, std::move(sum));
      AddFinished();
      progressed_.notify_all();
    }
  }

  absl::StatusOr<Eigen::VectorXd> Wait() {
    std::unique_lock lock(mutex_);
    progressed_.wait(lock, [this] { return Done(); });
    if (!status_.ok()) return status_;
    return std::move(total_);
  }

 private:
  // Keeps the sums that wait for a slow thread's from piling up.
  bool MayClaim() const { return next_ >= end_ || next_ < added_ + most_ahead_; }
  bool Done() const { return added_ == end_; }

  absl::StatusOr<Eigen::VectorXd> SumChunk(int64_t chunk) const {
    try {
      Eigen::VectorXd sum = Eigen::VectorXd::Zero(width_);
      for (int64_t task = chunk * chunk_size_; task < std::min(count_, (chunk + 1) * chunk_size_); ++task) {
        if (absl::Status status = task_(task, sum); !status.ok()) return status;
      }
      return sum;
    } catch (const std::bad_alloc&) {
      return absl::ResourceExhaustedError("the memory ran out; use a coarser mesh or fewer threads");
    } catch (const std::exception& error) {
      return absl::InternalError(error.what());
    }
  }

  void AddFinished() {
    for (; !finished_.empty() && finished_.begin()->first == added_; finished_.erase(finished_.begin()), ++added_) {
      absl::StatusOr<Eigen::VectorXd>& sum = finished_.begin()->second;
      status_.Update(sum.status());
      if (!status_.ok()) continue;
      if (added_ == 0) {
        total_ = *std::move(sum);
      } else {
        total_ += *sum;
      }
    }
  }

  const int64_t count_;
  const Eigen::Index width_;
  const Executor::Task& task_;
  const int64_t chunk_size_;
  const int64_t most_ahead_;

  std::mutex mutex_;  // Guards all below.
  std::condition_variable progressed_;
  int64_t end_;
  int64_t next_ = 0;
  int64_t added_ = 0;
  std::map<int64_t, absl::StatusOr<Eigen::VectorXd>> finished_;
  Eigen::VectorXd total_;
  absl::Status status_;
};

class ThreadExecutor final : public Executor {
 public:
  explicit ThreadExecutor(int threads)
      : threads_(threads), helpers_(threads > 1 ? std::make_unique<Eigen::ThreadPool>(threads - 1) : nullptr) {}

  absl::StatusOr<Eigen::VectorXd> Sum(int64_t count, Eigen::Index width, const Task& task) override {
    if (count == 0) return Eigen::VectorXd(Eigen::VectorXd::Zero(width));
    const auto summation = std::make_shared<Summation>(count, width, task, threads_);
    for (int64_t helper = 1; helper < std::min<int64_t>(threads_, count); ++helper) {
      helpers_->Schedule([summation] { summation->Work(); });
    }
    summation->Work();
    return summation->Wait();
  }

  int threads() const override { return threads_; }

 private:
  const int threads_;
  const std::unique_ptr<Eigen::ThreadPool> helpers_;
};

}  // namespace

std::unique_ptr<Replicas> Executor::Replicate(const v1::Problem&, const SampleSet*, PassRunner&) { return nullptr; }

std::unique_ptr<Executor> MakeThreadExecutor(int threads) {
  return std::make_unique<ThreadExecutor>(std::max(threads, 1));
}

}  // namespace leeway
