#include "leeway/client.h"

#include <limits>
#include <optional>
#include <utility>

#include "absl/strings/str_format.h"
#include "base/status.h"
#include "client/rpc/client.h"
#include "client/rpc/connection.h"

namespace leeway {
namespace {

class RemoteClient final : public Client {
 public:
  RemoteClient(client::Endpoint endpoint, std::unique_ptr<client::PrivateServer> server)
      : calls_(std::make_unique<client::Connection>(Embedded(std::move(endpoint)), std::move(server))) {}

  absl::StatusOr<v1::GetServerInfoResponse> GetServerInfo() override { return calls_.ServerInfo(); }
  absl::StatusOr<v1::CreateJobResponse> CreateJob(v1::CreateJobRequest request) override {
    return calls_.Create(std::move(request));
  }
  absl::StatusOr<v1::Evaluation> Evaluate(const v1::EvaluateRequest& request) override {
    return calls_.Evaluate(request);
  }

  absl::StatusOr<std::vector<v1::Job>> ListJobs() override { return calls_.List(); }
  absl::StatusOr<v1::Job> GetJob(const std::string& id) override { return calls_.Get(id); }
  absl::StatusOr<v1::Job> StepJob(const std::string& id, int64_t iterations) override {
    return calls_.Step(id, iterations);
  }
  absl::StatusOr<v1::Job> PauseJob(const std::string& id) override { return calls_.Pause(id); }
  absl::StatusOr<v1::Job> ResumeJob(const std::string& id, const v1::Stop& stop) override {
    return calls_.Resume(id, stop);
  }
  absl::StatusOr<v1::Job> CancelJob(const std::string& id) override { return calls_.Cancel(id); }
  absl::Status DeleteJob(const std::string& id) override { return calls_.Delete(id); }

  absl::StatusOr<v1::Job> WatchJob(const std::string& id,
                                   const std::function<void(const v1::Metrics&)>& visit) override {
    const int64_t from = visit ? 1 : std::numeric_limits<int64_t>::max();
    return calls_.Watch(id, from, client::Client::Until::kEnd, [&](const v1::WatchJobResponse& update) {
      for (const v1::Metrics& metrics : update.metrics()) visit(metrics);
    });
  }
  absl::StatusOr<v1::FetchJobResponse> FetchJob(const std::string& id, bool control_only) override {
    return calls_.Fetch(id, control_only);
  }

 private:
  static client::Endpoint Embedded(client::Endpoint endpoint) {
    endpoint.embedded = true;
    return endpoint;
  }

  client::Client calls_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::Connect(const ClientOptions& options) {
  if (!(options.retry_seconds >= 0)) {
    return absl::InvalidArgumentError(
        absl::StrFormat("retry_seconds is %g; it must not be negative", options.retry_seconds));
  }
  ASSIGN_OR_RETURN(client::Endpoint endpoint, client::ResolveEndpoint({.address = options.server,
                                                                       .tls_ca = options.tls_ca,
                                                                       .tls_cert = options.tls_cert,
                                                                       .tls_key = options.tls_key,
                                                                       .tls = options.tls,
                                                                       .token_file = options.token_file,
                                                                       .insecure = options.insecure,
                                                                       .retry_seconds = options.retry_seconds}));
  return std::make_unique<RemoteClient>(std::move(endpoint), nullptr);
}

absl::StatusOr<std::unique_ptr<Client>> Client::WithPrivateServer(int threads) {
  if (threads < 0)
    return absl::InvalidArgumentError(absl::StrFormat("threads is %d; it must not be negative", threads));
  ASSIGN_OR_RETURN(std::unique_ptr<client::PrivateServer> server,
                   client::PrivateServer::Start(threads == 0 ? std::nullopt : std::optional(threads)));
  client::Endpoint endpoint = server->endpoint();
  return std::make_unique<RemoteClient>(std::move(endpoint), std::move(server));
}

}  // namespace leeway
