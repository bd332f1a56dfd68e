// One problem being solved by one method: all that a server needs of the mathematics.
#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/model/resources.h"
#include "leeway/v1/results.pb.h"

namespace leeway {

// Why a run is over.
struct Ending {
  bool converged = false;
  // One sentence.
  std::string reason;
};

// A control, apart from the run that found it.
struct Iterate {
  // Empty: the problem's initial control.
  std::vector<double> control;
  // How many times the method has refined the problem's mesh.
  int refinements = 0;
};

struct Outcome {
  Ending ending;
  v1::Summary summary;
  v1::Solution solution;
};

// The caller owns the loop:
//
//   while (!run.ended()) metrics = run.Step();
//   outcome = run.Finish(true);
//
// A call that is interrupted returns Cancelled and leaves the run as it was, so it can be repeated, or the run saved.
// Any other error ends the run, though its progress and iterate can still be read. Not thread-safe.
class Run {
 public:
  // Checks the problem and solves nothing; the costly part of the set-up waits for the first step. Bad input gives
  // InvalidArgument, mostly as a KeyError. With a checkpoint from Save(), the run goes on with the same bits.
  static absl::StatusOr<std::unique_ptr<Run>> Create(std::shared_ptr<const v1::Problem> problem,
                                                     const Resources& resources, const std::string& checkpoint = "");

  virtual ~Run() = default;

  virtual bool ended() const = 0;
  virtual absl::StatusOr<v1::Metrics> Step() = 0;

  // Once the run has ended: evaluates the control and, if the problem says so, verifies. The solution, with the state's
  // statistics, takes another pass over the samples, and is otherwise left empty.
  virtual absl::StatusOr<Outcome> Finish(bool with_solution) = 0;

  // Both are cheap: about one pass over the control.
  virtual v1::Summary progress() const = 0;
  virtual Iterate iterate() const = 0;

  virtual absl::StatusOr<std::string> Save() = 0;
};

}  // namespace leeway
