#include "server/mpi/cluster_executor.h"

#include <algorithm>
#include <atomic>
#include <set>
#include <utility>
#include <vector>

#include "base/status.h"
#include "base/stopwatch.h"
#include "core/model/pass_runner.h"
#include "core/model/replicas.h"
#include "leeway/v1/problem.pb.h"
#include "server/log.h"
#include "server/mpi/share_runner.h"

namespace leeway::server {
namespace {

// A pass is shared if that spares rank 0 so many samples times cells: some 0.3 ms of one thread with stored factors.
// Threads and timings play no part, since the choice decides the order of the additions.
constexpr int64_t kLeastSparedWork = int64_t{1} << 15;
// Keeps a message under MPI's 2 GiB.
constexpr int64_t kMostNumbersSent = int64_t{1} << 26;
// Methods that make a set at every step would otherwise fill the other ranks with them.
constexpr size_t kMostDefinedSets = 8;

// For families, models and passes.
uint64_t NewWireId() {
  static std::atomic<uint64_t> last = 0;
  return ++last;
}

// What the other ranks know of one problem. They hear of it at the first pass that is shared. Not thread-safe.
class RemoteFamily {
 public:
  RemoteFamily(Relay& relay, const v1::Problem& problem, const SampleSet* rule, const PassRunner& model)
      : relay_(relay),
        problem_(problem),
        rule_id_(rule != nullptr ? rule->id() : 0),
        inputs_(model.formulas().inputs),
        probes_(ProbePoints(model.basis().mesh())),
        resources_(model.resources()) {}

  ~RemoteFamily() {
    if (!opened_) return;
    Tell([](wire::Order& order) { order.set_close(true); });
    Log(LogLevel::kDebug, "shared %d passes: rank 0 sent %d bytes and received %d; it solved for %.3f of their %.3f s",
        passes_, bytes_sent_, bytes_received_, solving_seconds_, seconds_);
  }

  const Layout& layout() const { return relay_.layout(); }

  // Whether other ranks can make the set.
  bool CanDefine(const SampleSet& set) const {
    if (set.id() == rule_id_) return true;
    const SampleSet::Recipe recipe = set.recipe();
    const bool is_subset = recipe.kind == SampleSet::Recipe::Kind::kSubset;
    return recipe.kind != SampleSet::Recipe::Kind::kNone &&
           (is_subset ? set.size() : std::ssize(recipe.probabilities)) <= kMostNumbersSent &&
           (recipe.rule == nullptr || CanDefine(*recipe.rule));
  }

  // Sends all ranks the order that `write` fills in, if they know the family.
  void Tell(absl::FunctionRef<void(wire::Order&)> write) {
    if (!opened_) return;
    wire::Order order;
    order.set_family(id_);
    write(order);
    relay_.HandDown(order);
  }

  absl::StatusOr<wire::Reply> Run(wire::Pass pass, const SampleSet& set, ShareRunner& own) {
    RETURN_IF_ERROR(resources_.interrupt->Check());
    if (!opened_) Open();
    if (defined_.size() >= kMostDefinedSets && !defined_.contains(set.id())) ForgetSets();
    Define(set);

    const Stopwatch watch;
    wire::Order order;
    order.set_family(id_);
    pass.set_id(NewWireId());
    *order.mutable_pass() = std::move(pass);
    const std::shared_ptr<Round> round = relay_.HandDown(order);
    absl::StatusOr<wire::Reply> reply = relay_.Complete(*round, order.pass(), *resources_.interrupt, [&] {
      const Stopwatch solving;
      wire::Reply own_reply = own.Run(order.pass(), set, round->cutoff);
      solving_seconds_ += solving.seconds();
      return own_reply;
    });
    ++passes_;
    bytes_sent_ += round->bytes_sent;
    bytes_received_ += round->bytes_received;
    seconds_ += watch.seconds();
    return reply;
  }

 private:
  void Open() {
    wire::Order order;
    order.set_family(id_);
    wire::Original& original = *order.mutable_open();
    original.set_problem(problem_.SerializeAsString());
    original.set_memory_budget_bytes(resources_.memory_budget_bytes);
    AppendDoubles(AsSpan(ProbeFieldModes(*inputs_, probes_)), *original.mutable_field_modes());
    relay_.HandDown(order);
    opened_ = true;
  }

  void ForgetSets() {
    Tell([](wire::Order& order) { order.set_forget_sets(true); });
    defined_.clear();
  }

  void Define(const SampleSet& set) {
    if (defined_.contains(set.id())) return;
    const bool is_problem_rule = set.id() == rule_id_;
    if (const SampleSet* rule = set.recipe().rule; rule != nullptr && !is_problem_rule) Define(*rule);
    Tell([&](wire::Order& order) {
      wire::SetDefinition& definition = *order.mutable_define_set();
      if (!is_problem_rule) definition = DefineSet(set);
      definition.set_id(set.id());
      definition.set_is_problem_rule(is_problem_rule);
    });
    defined_.insert(set.id());
  }

  Relay& relay_;
  const uint64_t id_ = NewWireId();
  const v1::Problem& problem_;
  const uint64_t rule_id_;
  const std::shared_ptr<const RandomInputs> inputs_;
  const Eigen::Matrix3Xd probes_;
  const Resources resources_;
  bool opened_ = false;
  std::set<uint64_t> defined_;

  // For the log.
  int64_t passes_ = 0;
  int64_t bytes_sent_ = 0;
  int64_t bytes_received_ = 0;
  double solving_seconds_ = 0;
  double seconds_ = 0;
};

class RankReplicas final : public Replicas {
 public:
  RankReplicas(std::shared_ptr<RemoteFamily> family, PassRunner& model, std::vector<bool> bisections)
      : family_(std::move(family)), model_(model), own_(model, family_->layout()), bisections_(std::move(bisections)) {}

  ~RankReplicas() override {
    family_->Tell([&](wire::Order& order) { order.set_drop_model(id_); });
  }

  absl::StatusOr<PassResult> Run(const Pass& pass) override {
    if (!WorthSharing(pass.batch) || !FitsInMessages(pass)) {
      // Single samples of a kept rule are stored here too, and must not take the room of this rank's share.
      RETURN_IF_ERROR(own_.Reserve());
      return model_.Run(pass);
    }
    const SampleSet& set = *pass.batch.set;
    wire::Pass dealt = DealPass(pass, own_.Keeps(set.id()), family_->layout(), model_.basis().space().size());
    dealt.set_model(id_);
    for (const bool bisection : bisections_) dealt.add_bisections(bisection);
    const Layout layout = LayoutOf(dealt, family_->layout());
    ASSIGN_OR_RETURN(const wire::Reply reply, family_->Run(std::move(dealt), set, own_));
    return CollectResult(reply, pass.batch, layout);
  }

  void Keep(const SampleSet& rule) override {
    if (WorthSharing(Batch::All(rule))) own_.Keep(rule.id(), rule);
  }

  void Release(const SampleSet& rule) override {
    if (!own_.Keeps(rule.id())) return;
    own_.Release(rule.id());
    family_->Tell([&](wire::Order& order) {
      order.mutable_release()->set_model(id_);
      order.mutable_release()->set_set(rule.id());
    });
  }

  std::unique_ptr<Replicas> Refine(PassRunner& refined) const override {
    std::vector<bool> bisections = bisections_;
    bisections.push_back(refined.basis().mesh().bisected);
    return std::make_unique<RankReplicas>(family_, refined, std::move(bisections));
  }

 private:
  bool WorthSharing(const Batch& batch) const {
    const Layout& layout = family_->layout();
    const int64_t largest_share = ((batch.size() - 1) / (layout.stripe * layout.ranks) + 1) * layout.stripe;
    const int64_t spared = std::min(batch.size() - largest_share, kLeastSparedWork);
    return spared * model_.basis().mesh().cell_count() >= kLeastSparedWork && family_->CanDefine(*batch.set);
  }

  bool FitsInMessages(const Pass& pass) const {
    const bool with_columns = pass.kind == PassKind::kEachGradient || pass.kind == PassKind::kEachProduct;
    if (!with_columns && pass.kind != PassKind::kEachValue && pass.batch.weights.empty()) return true;
    return pass.batch.size() <= kMostNumbersSent / (with_columns ? model_.basis().space().size() : 1);
  }

  const std::shared_ptr<RemoteFamily> family_;
  const uint64_t id_ = NewWireId();
  PassRunner& model_;
  ShareRunner own_;
  const std::vector<bool> bisections_;
};

class ClusterExecutor final : public Executor {
 public:
  ClusterExecutor(Relay& relay, Executor& local) : relay_(relay), local_(local) {}

  absl::StatusOr<Eigen::VectorXd> Sum(int64_t count, Eigen::Index width, const Task& task) override {
    return local_.Sum(count, width, task);
  }

  int threads() const override { return local_.threads(); }
  int ranks() const override { return relay_.layout().ranks; }

  std::unique_ptr<Replicas> Replicate(const v1::Problem& problem, const SampleSet* rule, PassRunner& model) override {
    if (ranks() == 1) return nullptr;
    return std::make_unique<RankReplicas>(std::make_shared<RemoteFamily>(relay_, problem, rule, model), model,
                                          std::vector<bool>());
  }

 private:
  Relay& relay_;
  Executor& local_;
};

}  // namespace

std::unique_ptr<Executor> MakeClusterExecutor(Relay& relay, Executor& local) {
  return std::make_unique<ClusterExecutor>(relay, local);
}

}  // namespace leeway::server
