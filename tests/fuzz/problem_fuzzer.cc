// Sets up a Problem, given in protobuf's text format, steps it, restores it from a checkpoint and finishes it.
#include <google/protobuf/text_format.h>
#include <sys/time.h>

#include <algorithm>
#include <cmath>
#include <csignal>

#include "core/run/memory.h"
#include "core/run/queries.h"
#include "core/run/run.h"
#include "tests/fuzz/mutator.h"
#include "tests/fuzz/require.h"

namespace leeway {
namespace {

constexpr int64_t kMostFuzzedCells = 200;
constexpr int64_t kMostFuzzedBytes = 32 << 20;
constexpr int kStepsBeforeSaving = 3;
// Of CPU time. Counts of samples are not capped: work that goes on long after the interrupt is a finding.
constexpr int kWatchdogMicroseconds = 120'000;

Interrupt watchdog;

// 0 turns it off.
void SetWatchdog(int microseconds) {
  std::signal(SIGVTALRM, [](int) { watchdog.Request(); });
  const itimerval timer = {.it_value = {.tv_usec = microseconds}};
  setitimer(ITIMER_VIRTUAL, &timer, nullptr);
  watchdog.Clear();
}

bool ParseText(absl::string_view text, v1::Problem& problem) {
  const google::protobuf::LogSilencer silencer;
  return google::protobuf::TextFormat::ParseFromString(std::string(text), &problem);
}

// Every number is finite, and every text UTF-8.
void CheckResult(const google::protobuf::Message& message) {
  using Field = google::protobuf::FieldDescriptor;
  const google::protobuf::Reflection& reflection = *message.GetReflection();
  std::vector<const Field*> fields;
  reflection.ListFields(message, &fields);
  for (const Field* field : fields) {
    const bool list = field->is_repeated();
    for (int i = 0; i < (list ? reflection.FieldSize(message, field) : 1); ++i) {
      if (field->cpp_type() == Field::CPPTYPE_MESSAGE) {
        CheckResult(list ? reflection.GetRepeatedMessage(message, field, i) : reflection.GetMessage(message, field));
      } else if (field->cpp_type() == Field::CPPTYPE_STRING) {
        RequireUtf8(list ? reflection.GetRepeatedString(message, field, i) : reflection.GetString(message, field));
      } else if (field->cpp_type() == Field::CPPTYPE_DOUBLE) {
        const double value =
            list ? reflection.GetRepeatedDouble(message, field, i) : reflection.GetDouble(message, field);
        if (!std::isfinite(value)) Require(false, field->full_name() + " is finite");
      }
    }
  }
}

template <class Message>
bool AcceptedAndSound(const absl::StatusOr<Message>& result) {
  if (Accepted(result)) CheckResult(*result);
  return result.ok();
}

bool Advance(Run& run) {
  const bool stepped = run.ended() || AcceptedAndSound(run.Step());
  CheckResult(run.progress());
  return stepped;
}

void RunWithRestart(const std::shared_ptr<const v1::Problem>& problem, const Resources& resources) {
  const absl::StatusOr<std::unique_ptr<Run>> first = Run::Create(problem, resources);
  if (!Accepted(first)) return;
  for (int step = 0; step < kStepsBeforeSaving; ++step) {
    if (!Advance(**first)) return;
  }
  const absl::StatusOr<std::string> checkpoint = (*first)->Save();
  if (!Accepted(checkpoint)) return;
  const absl::StatusOr<std::unique_ptr<Run>> second = Run::Create(problem, resources, *checkpoint);
  Require(second.ok() || watchdog.requested(), second.status().message());
  if (!second.ok() || !Advance(**first) || !Advance(**second)) return;
  Require(problem->stop().has_seconds() || (*first)->iterate().control == (*second)->iterate().control,
          "a restored run has the same bits");

  const absl::StatusOr<Outcome> outcome = (*second)->Finish(/*with_solution=*/true);
  if (!Accepted(outcome)) return;
  CheckResult(outcome->summary);
  CheckResult(outcome->solution);
}

void AskAbout(const v1::Problem& problem, const Resources& resources) {
  if (!AcceptedAndSound(Describe(problem, resources))) return;
  AcceptedAndSound(EvaluateControl(problem, nullptr, resources));
  AcceptedAndSound(SolutionAt(problem, {}, true, resources));
  AcceptedAndSound(CheckGradient(problem, resources));
}

bool IsTiny(const v1::Problem& problem) {
  const absl::StatusOr<int64_t> bytes = EstimateMemory(problem, 1);
  return Accepted(bytes) && *bytes <= kMostFuzzedBytes && EstimateMeshSize(problem.mesh())->cells <= kMostFuzzedCells;
}

}  // namespace

extern "C" int FuzzProblem(const uint8_t* data, size_t size) {
  static const std::unique_ptr<Executor> executor = MakeThreadExecutor(1);
  const auto problem = std::make_shared<v1::Problem>();
  if (!ParseText(AsText(data, size), *problem) || !IsTiny(*problem)) return -1;
  const Resources resources = {executor.get(), &watchdog, kMostFuzzedBytes};
  SetWatchdog(kWatchdogMicroseconds);
  if (size % 8 == 0) {
    AskAbout(*problem, resources);
  } else {
    RunWithRestart(problem, resources);
  }
  SetWatchdog(0);
  return 0;
}

extern "C" size_t LLVMFuzzerCustomMutator(uint8_t* data, size_t size, size_t max_size, unsigned seed) {
  v1::Problem problem;
  ParseText(AsText(data, size), problem);
  MutateProblem(problem, seed);
  const std::string text = problem.ShortDebugString();
  if (text.size() > max_size) return size;
  std::ranges::copy(text, data);
  return text.size();
}

}  // namespace leeway
