// The service's calls as plain functions. Those that are safe to repeat outlast a lost connection.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "client/rpc/endpoint.h"
#include "leeway/v1/service.pb.h"

namespace leeway::client {

class Connection;

// One thread makes the calls; any may interrupt them.
class Client {
 public:
  using Watcher = std::function<void(const v1::WatchJobResponse&)>;
  enum class Until { kNow, kEnd };

  static absl::StatusOr<std::unique_ptr<Client>> ForServer(const ServerOptions& options);
  // The server lives as long as the client. Without `threads` it chooses for itself.
  static absl::StatusOr<std::unique_ptr<Client>> WithPrivateServer(std::optional<int> threads);

  explicit Client(std::unique_ptr<Connection> connection);
  ~Client();

  absl::StatusOr<v1::GetServerInfoResponse> ServerInfo();
  // Whether the server is serving. Needs no credential, nor the server's certificate.
  absl::Status CheckHealth() const;

  // Both take requests of any size.
  absl::StatusOr<v1::CreateJobResponse> Create(v1::CreateJobRequest request);
  absl::StatusOr<v1::Evaluation> Evaluate(const v1::EvaluateRequest& request);

  absl::StatusOr<v1::Job> Get(const std::string& id);
  // The jobs whose id starts with `id_prefix`, oldest first.
  absl::StatusOr<std::vector<v1::Job>> List(const std::string& id_prefix = "");
  absl::StatusOr<v1::Job> Step(const std::string& id, int64_t iterations);
  absl::StatusOr<v1::Job> Pause(const std::string& id);
  absl::StatusOr<v1::Job> Resume(const std::string& id, const v1::Stop& stop);
  absl::StatusOr<v1::Job> Cancel(const std::string& id);
  absl::Status Delete(const std::string& id);

  // Hands over each iteration from `from` on exactly once, and returns the job as it was last.
  absl::StatusOr<v1::Job> Watch(const std::string& id, int64_t from, Until until, const Watcher& watcher);

  // All the chunks in one, with the problem.
  absl::StatusOr<v1::FetchJobResponse> Fetch(const std::string& id, bool control_only);

  // Ends the call under way, and those to come, with Cancelled, until the flag is cleared.
  void SetInterrupted(bool interrupted);

 private:
  std::unique_ptr<Connection> connection_;
};

}  // namespace leeway::client
