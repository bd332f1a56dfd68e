// Every method can be saved, restored and interrupted at any point, without a change in any bit.
#include <string>
#include <vector>

#include "core/methods/registry.h"
#include "tests/support/problems.h"

namespace leeway {
namespace {

// Fails the call that `countdown` reaches 0 on, as an interruption does.
class InterruptedModel final : public Model {
 public:
  InterruptedModel(Model& inner, int64_t& countdown) : inner_(inner), countdown_(countdown) {}

  const ControlSpace& space() const override { return inner_.space(); }
  bool quadratic() const override { return inner_.quadratic(); }
  absl::StatusOr<Tracking> Evaluate(const Batch& batch, const Vector& u, Want want) override {
    RETURN_IF_ERROR(Tick());
    return inner_.Evaluate(batch, u, want);
  }
  absl::StatusOr<SampleTerms> EvaluateEach(const Batch& batch, const Vector& u, Want want) override {
    RETURN_IF_ERROR(Tick());
    return inner_.EvaluateEach(batch, u, want);
  }
  absl::StatusOr<Vector> HessianProduct(const Batch& batch, const Vector& u, const Vector& direction) override {
    RETURN_IF_ERROR(Tick());
    return inner_.HessianProduct(batch, u, direction);
  }
  absl::StatusOr<Eigen::MatrixXd> HessianProductEach(const Batch& batch, const Vector& u,
                                                     const Eigen::MatrixXd& directions) override {
    RETURN_IF_ERROR(Tick());
    return inner_.HessianProductEach(batch, u, directions);
  }
  double solve_tolerance() const override { return inner_.solve_tolerance(); }
  void set_solve_tolerance(double tolerance) override { inner_.set_solve_tolerance(tolerance); }
  void Keep(const SampleSet& rule) override { inner_.Keep(rule); }
  void Release(const SampleSet& rule) override { inner_.Release(rule); }
  int64_t sample_gradients() const override { return inner_.sample_gradients(); }
  double mesh_size() const override { return inner_.mesh_size(); }
  int64_t cell_count() const override { return inner_.cell_count(); }

  absl::StatusOr<RefinedModel> Refine() const override {
    RETURN_IF_ERROR(Tick());
    ASSIGN_OR_RETURN(RefinedModel refined, inner_.Refine());
    auto wrapped = std::make_unique<InterruptedModel>(*refined.model, countdown_);
    wrapped->owned_ = std::move(refined.model);
    refined.model = std::move(wrapped);
    return refined;
  }

 private:
  absl::Status Tick() const { return countdown_-- == 0 ? absl::CancelledError("interrupted") : absl::OkStatus(); }

  std::unique_ptr<Model> owned_;
  Model& inner_;
  int64_t& countdown_;
};

struct ResumeCase {
  std::string name;
  v1::Problem problem;
};

void PrintTo(const ResumeCase& test_case, std::ostream* out) { *out << test_case.name; }

constexpr int kResumeSteps = 24;

std::vector<ResumeCase> ResumeCases() {
  const std::string stop = absl::StrCat("stop { tolerance: 0 iterations: ", kResumeSteps, " }");
  const auto fresh = [&](const std::string& method, int cells = 5) {
    return ParseProblem(SparseHeat(cells), stop, "method {" + method + "}");
  };
  const auto on_rule = [&](const std::string& method, const std::string& rule = "gauss { points: 3 }") {
    v1::Problem problem = fresh(method);
    problem.MergeFrom(ParseProblem("sampling {" + rule + "}"));
    return problem;
  };

  std::vector<ResumeCase> cases;
  const google::protobuf::OneofDescriptor* kinds = v1::Method::descriptor()->FindOneofByName("kind");
  for (int i = 0; i < kinds->field_count(); ++i) {
    const std::string name = kinds->field(i)->name();
    v1::Problem problem = on_rule(name + " {}");
    if (name == "cg") {
      problem.clear_control();
      problem.mutable_objective()->clear_l1();
    }
    cases.push_back({name, problem});
  }
  v1::Problem convex = fresh("admm { output: OUTPUT_Z }");
  convex.mutable_objective()->clear_l2();
  cases.insert(
      cases.end(),
      {{"admm_convex_fresh", convex},
       {"auto_fresh", fresh("auto {}")},
       {"adasg_subgradient", fresh("adasg { form: FORM_SUBGRADIENT }")},
       {"psg_importance", on_rule("psg { importance: IMPORTANCE_CURVATURE batch { size: 3 } }")},
       {"psg_refined_and_averaged",
        fresh("psg { steps: STEPS_SQRT average_from: 0.1 refine { c: 1 max_cells: 512 } }", /*cells=*/2)},
       {"saga_curvature", on_rule("saga { importance: IMPORTANCE_CURVATURE }", "gauss { points: 2 }")},
       {"adaptive_sampling_fresh", fresh("adaptive_sampling { window: 3 max_batch: 64 }")},
       {"adaptive_sampling_modified",
        on_rule("adaptive_sampling { modified: true switch_share: 0.1 rho: 0.3 }", "monte_carlo { samples: 60 }")}});
  return cases;
}

// All that a user sees of a step, but for the time.
std::string StepRecord(Run& run) {
  v1::Metrics metrics = Value(run.Step());
  metrics.clear_seconds();
  std::string record = metrics.ShortDebugString() + run.progress().choices();
  for (const double value : run.iterate().control) absl::StrAppendFormat(&record, " %a", value);
  return record;
}

class Resume : public testing::TestWithParam<ResumeCase> {};

TEST_P(Resume, SavingAndRestoringAfterEveryStepChangesNoBit) {
  const v1::Problem& problem = GetParam().problem;
  const std::unique_ptr<leeway::Run> straight = Value(StartRun(problem));
  std::string checkpoint = Value(straight->Save());
  while (!straight->ended()) {
    const std::unique_ptr<leeway::Run> restored = Value(StartRun(problem, TestResources(2), checkpoint));
    ASSERT_FALSE(restored->ended());
    ASSERT_EQ(StepRecord(*restored), StepRecord(*straight));
    checkpoint = Value(restored->Save());
  }
  EXPECT_TRUE(Value(StartRun(problem, TestResources(), checkpoint))->ended());
  EXPECT_GE(straight->progress().iterations(), 3);
  if (problem.method().psg().has_refine()) {
    EXPECT_EQ(straight->iterate().refinements, 3);
  }
}

TEST_P(Resume, AnInterruptedStepCanBeRepeated) {
  const v1::Problem& problem = GetParam().problem;
  const MethodEntry entry = Value(FindMethod(problem.method()));
  const Instance instance = Value(Instance::Create(problem, TestResources()));
  MethodContext context = instance.ContextFor(entry);
  const std::unique_ptr<Method> straight = Value(entry.make(context));
  int64_t countdown = -1;
  InterruptedModel model(*instance.model, countdown);
  context.model = &model;
  const std::unique_ptr<Method> interrupted = Value(entry.make(context));

  constexpr double kTolerance = 1e-12;
  for (int step = 0; step < kResumeSteps; ++step) {
    const int64_t at_start = model.sample_gradients();
    const StepReport expected = Value(straight->Step(kTolerance));
    const int64_t expected_gradients = model.sample_gradients() - at_start;
    const Vector before = interrupted->control();

    // Each of a step's first calls of the model fails in turn, and then ever later ones.
    for (int64_t calls = 0;; calls += 1 + calls / 6) {
      countdown = calls;
      const int64_t count_before = model.sample_gradients();
      const absl::StatusOr<StepReport> report = interrupted->Step(kTolerance);
      if (report.ok()) {
        ASSERT_EQ(report->objective, expected.objective) << "step " << step;
        ASSERT_EQ(model.sample_gradients() - count_before, expected_gradients) << "step " << step;
        break;
      }
      ASSERT_TRUE(absl::IsCancelled(report.status())) << report.status();
      ASSERT_EQ(interrupted->control(), before);
    }
    ASSERT_EQ(interrupted->control(), straight->control()) << "step " << step;
    if (!expected.stalled.empty() || (expected.exact && !expected.unfinished && expected.stationarity <= kTolerance))
      break;
  }
}

INSTANTIATE_TEST_SUITE_P(EveryMethod, Resume, testing::ValuesIn(ResumeCases()), testing::PrintToStringParamName());

}  // namespace
}  // namespace leeway
