// solve_on_server FILE [ADDR] solves a problem on the server at ADDR, or else on a private one.
#include <leeway/client.h>
#include <leeway/problem_file.h>

#include <cstdio>
#include <iostream>
#include <string>

namespace {

absl::Status SolveOnServer(const std::string& path, const std::string& address) {
  const absl::StatusOr<leeway::v1::Problem> problem = leeway::LoadProblem(path);
  if (!problem.ok()) return problem.status();
  leeway::ClientOptions options;
  options.server = address;
  const auto connected = address.empty() ? leeway::Client::WithPrivateServer() : leeway::Client::Connect(options);
  if (!connected.ok()) return connected.status();

  leeway::Client& client = **connected;
  leeway::v1::CreateJobRequest request;
  *request.mutable_problem() = *problem;
  const absl::StatusOr<leeway::v1::CreateJobResponse> created = client.CreateJob(request);
  if (!created.ok()) return created.status();
  const absl::StatusOr<leeway::v1::Job> job = client.WatchJob(created->job().id(), [](const auto& metrics) {
    std::cerr << "iteration " << metrics.iteration() << ": stationarity " << metrics.stationarity() << "\n";
  });
  if (!job.ok()) return job.status();
  if (job->state() == leeway::v1::Job::STATE_FAILED) return absl::UnknownError(job->reason());

  const absl::StatusOr<leeway::v1::FetchJobResponse> result = client.FetchJob(job->id());
  if (!result.ok()) return result.status();
  std::cerr << job->reason() << "\n";
  std::printf("objective %.17g with %d control values\n", job->summary().objective(),
              result->solution().control_size());
  return absl::OkStatus();
}

}  // namespace

int main(int argc, char** argv) {
  const absl::Status status = argc < 2 || argc > 3 ? absl::InvalidArgumentError("usage: solve_on_server FILE [ADDR]")
                                                   : SolveOnServer(argv[1], argc == 3 ? argv[2] : "");
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
