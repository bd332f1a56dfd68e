#include "server/mpi/follower.h"

#include <malloc.h>

#include <condition_variable>
#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "core/run/instance.h"
#include "server/mpi/share_runner.h"

namespace leeway::server {
namespace {

constexpr double kFieldModeTolerance = 1e-6;

// This rank's replicas of a problem's model and of those refined from it. Whatever can fail is made when a pass first
// needs it, so that the pass can report the failure and a later one can try again.
class ReplicaFamily {
 public:
  ReplicaFamily(Relay& relay, Executor& executor) : relay_(relay), executor_(executor) {}

  void Obey(wire::Order order, Round* round) {
    switch (order.kind_case()) {
      case wire::Order::kOpen:
        original_.Swap(order.mutable_open());
        break;
      case wire::Order::kDefineSet:
        sets_[order.define_set().id()].definition.Swap(order.mutable_define_set());
        break;
      case wire::Order::kForgetSets:
        sets_.clear();
        break;
      case wire::Order::kPass:
        relay_.CompleteForParent(*round, order.pass(), interrupt_, [&] { return Run(order.pass(), *round); });
        break;
      case wire::Order::kRelease:
        if (const auto found = models_.find(order.release().model()); found != models_.end()) {
          found->second.shares->Release(order.release().set());
        }
        break;
      case wire::Order::kDropModel:
        models_.erase(order.drop_model());
        break;
      case wire::Order::kClose:
      case wire::Order::KIND_NOT_SET:
        break;
    }
  }

 private:
  struct KnownSet {
    wire::SetDefinition definition;
    SampleSetPtr made;
  };

  struct Replica {
    // Null for the problem's own model.
    std::unique_ptr<Model> refined;
    std::unique_ptr<ShareRunner> shares;
  };

  absl::StatusOr<wire::Reply> Run(const wire::Pass& pass, const Round& round) {
    if (!instance_) RETURN_IF_ERROR(MakeInstance());
    if (!models_.contains(pass.model())) RETURN_IF_ERROR(MakeModel(pass));
    ASSIGN_OR_RETURN(const SampleSetPtr set, FindSet(pass.set()));
    return models_.at(pass.model()).shares->Run(pass, *set, round.cutoff);
  }

  absl::Status MakeInstance() {
    if (!problem_.ParseFromString(original_.problem())) return absl::InternalError("a rank cannot read the problem");
    ASSIGN_OR_RETURN(Instance instance,
                     Instance::Create(problem_, {&executor_, &interrupt_, original_.memory_budget_bytes()}));
    // Where eigenvalues repeat, rounding may choose among the modes, and a sample would then depend on its rank.
    const Vector modes = ProbeFieldModes(instance.inputs(), ProbePoints(instance.model->mesh()));
    if (!modes.isApprox(AsVector(AsSpan(original_.field_modes())), kFieldModeTolerance)) {
      return absl::FailedPreconditionError(absl::StrFormat(
          "rank %d finds other modes for a random field than rank 0; run this problem on nodes with one kind of CPU",
          relay_.layout().rank));
    }
    instance_.emplace(std::move(instance));
    wire::Original().Swap(&original_);
    return absl::OkStatus();
  }

  absl::Status MakeModel(const wire::Pass& pass) {
    Replica replica;
    PdeModel* model = instance_->model.get();
    for (const bool bisection : pass.bisections()) {
      ASSIGN_OR_RETURN(Refinement refinement,
                       bisection ? Bisect(model->mesh(), interrupt_) : RefineUniformly(model->mesh(), interrupt_));
      ASSIGN_OR_RETURN(RefinedModel refined, model->Refine(std::move(refinement)));
      replica.refined = std::move(refined.model);
      model = &static_cast<PdeModel&>(*replica.refined);
    }
    replica.shares = std::make_unique<ShareRunner>(model->runner(), relay_.layout());
    models_.emplace(pass.model(), std::move(replica));
    return absl::OkStatus();
  }

  absl::StatusOr<SampleSetPtr> FindSet(uint64_t id) {
    KnownSet& known = sets_.at(id);
    if (known.definition.is_problem_rule()) return instance_->rule;
    if (known.made) return known.made;
    SampleSetPtr rule;
    if (known.definition.rule() != 0) {
      ASSIGN_OR_RETURN(rule, FindSet(known.definition.rule()));
    }
    ASSIGN_OR_RETURN(known.made, MakeDefinedSet(known.definition, instance_->inputs(), std::move(rule)));
    return known.made;
  }

  Relay& relay_;
  Executor& executor_;
  Interrupt interrupt_;
  wire::Original original_;
  v1::Problem problem_;
  std::optional<Instance> instance_;
  std::map<uint64_t, KnownSet> sets_;
  std::map<uint64_t, Replica> models_;
};

// The orders that a family has yet to carry out. Thread-safe.
class OrderQueue {
 public:
  using Entry = std::pair<wire::Order, std::shared_ptr<Round>>;

  void Push(Entry entry) {
    {
      const std::lock_guard lock(mutex_);
      entries_.push_back(std::move(entry));
    }
    pushed_.notify_one();
  }

  Entry Pop() {
    std::unique_lock lock(mutex_);
    pushed_.wait(lock, [this] { return !entries_.empty(); });
    Entry entry = std::move(entries_.front());
    entries_.pop_front();
    return entry;
  }

 private:
  std::mutex mutex_;
  std::condition_variable pushed_;
  std::deque<Entry> entries_;
};

void ObeyUntilClosed(OrderQueue& queue, Relay& relay, Executor& executor) {
  ReplicaFamily family(relay, executor);
  while (true) {
    auto [order, round] = queue.Pop();
    if (order.has_close()) return;
    family.Obey(std::move(order), round.get());
  }
}

}  // namespace

// Each family has a thread, as each job has on rank 0, so a short pass does not wait for another job's long one.
void Follow(Relay& relay, Executor& executor) {
  std::map<uint64_t, std::shared_ptr<OrderQueue>> queues;
  relay.Listen([&](wire::Order order, std::shared_ptr<Round> round) {
    const uint64_t family = order.family();
    if (order.has_open()) {
      queues[family] = std::make_shared<OrderQueue>();
      std::thread([queue = queues[family], &relay, &executor] {
        ObeyUntilClosed(*queue, relay, executor);
        // glibc keeps freed memory unless it is told to give it back.
        malloc_trim(0);
      }).detach();
    }
    const std::shared_ptr<OrderQueue> queue = queues.at(family);
    if (order.has_close()) queues.erase(family);
    queue->Push({std::move(order), std::move(round)});
  });
}

}  // namespace leeway::server
