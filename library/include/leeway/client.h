// Talks to a leewayd. Link leeway::client.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "leeway/v1/service.pb.h"

namespace leeway {

// As the command line's flags of the same names.
struct ClientOptions {
  // HOST:PORT or unix:PATH.
  std::string server = "127.0.0.1:50551";
  // Use TLS, trusting the system's authorities. Any of the three PEM files turns TLS on too.
  bool tls = false;
  std::string tls_ca;
  std::string tls_cert;
  std::string tls_key;
  // Without it, the token is LEEWAY_TOKEN.
  std::string token_file;
  // Allows the token to leave this machine without TLS.
  bool insecure = false;
  // How long a call that is safe to repeat keeps trying a server that was reached and then lost.
  double retry_seconds = 30;
};

// The calls of service.proto, with their errors, for requests and results of any size. One thread at a time may use it.
// Do not derive from it: later releases add calls.
class Client {
 public:
  // Reads the files. The server is first reached by the first call.
  static absl::StatusOr<std::unique_ptr<Client>> Connect(const ClientOptions& options);
  // Starts the leewayd that is beside this program or on PATH, for as long as the client lives. 0 threads: the cores.
  static absl::StatusOr<std::unique_ptr<Client>> WithPrivateServer(int threads = 0);

  virtual ~Client() = default;

  virtual absl::StatusOr<v1::GetServerInfoResponse> GetServerInfo() = 0;
  virtual absl::StatusOr<v1::CreateJobResponse> CreateJob(v1::CreateJobRequest request) = 0;
  virtual absl::StatusOr<v1::Evaluation> Evaluate(const v1::EvaluateRequest& request) = 0;

  virtual absl::StatusOr<std::vector<v1::Job>> ListJobs() = 0;
  virtual absl::StatusOr<v1::Job> GetJob(const std::string& id) = 0;
  virtual absl::StatusOr<v1::Job> StepJob(const std::string& id, int64_t iterations) = 0;
  virtual absl::StatusOr<v1::Job> PauseJob(const std::string& id) = 0;
  // The fields of `stop` replace the problem's.
  virtual absl::StatusOr<v1::Job> ResumeJob(const std::string& id, const v1::Stop& stop = {}) = 0;
  virtual absl::StatusOr<v1::Job> CancelJob(const std::string& id) = 0;
  virtual absl::Status DeleteJob(const std::string& id) = 0;

  // Waits for the job to end, through any pause. `visit`, if there is one, sees each iteration once, from the first on.
  virtual absl::StatusOr<v1::Job> WatchJob(const std::string& id,
                                           const std::function<void(const v1::Metrics&)>& visit = nullptr) = 0;
  // All the chunks in one, with the problem.
  virtual absl::StatusOr<v1::FetchJobResponse> FetchJob(const std::string& id, bool control_only = false) = 0;
};

}  // namespace leeway
