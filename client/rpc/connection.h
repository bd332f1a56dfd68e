// The channel to one server: credentials, reconnecting, interrupting, and gRPC's errors as statuses.
#pragma once

#include <grpcpp/grpcpp.h>

#include <functional>
#include <memory>

#include "absl/status/status.h"
#include "absl/synchronization/mutex.h"
#include "client/rpc/endpoint.h"
#include "client/rpc/private_server.h"
#include "leeway/v1/service.grpc.pb.h"

namespace leeway::client {

// Connects at the first call. One thread makes the calls; any may interrupt them.
class Connection {
 public:
  using Stub = v1::LeewayService::Stub;
  using Attempt = std::function<grpc::Status(Stub&, grpc::ClientContext&)>;

  // `server` is null unless the endpoint is that of a private server.
  Connection(Endpoint endpoint, std::unique_ptr<PrivateServer> server);

  // An error that names a key of the problem comes back as a KeyError.
  absl::Status CallOnce(const Attempt& attempt);

  // For a call that is safe to repeat. A server that was never reached fails at once; one that is lost later is tried
  // again for as long as the endpoint's patience lasts.
  absl::Status CallAndRetry(const Attempt& attempt);

  // Asks the health service, which needs no credential, so none is sent. Unless the endpoint says which certificate to
  // trust, a server is accepted with any or with none.
  absl::Status CheckHealth() const;

  // The server has been heard from, so the next loss is a new one.
  void NoteProgress() { failures_ = 0; }

  // Ends the call under way, and those to come, with Cancelled, until the flag is cleared.
  void SetInterrupted(bool interrupted) ABSL_LOCKS_EXCLUDED(mutex_);

 private:
  absl::Status Connect();
  absl::Status Explain(const grpc::Status& status, const grpc::ClientContext& context) const;
  // False if interrupted.
  bool Sleep(absl::Duration duration) ABSL_LOCKS_EXCLUDED(mutex_);
  bool Register(grpc::ClientContext* context) ABSL_LOCKS_EXCLUDED(mutex_);

  const Endpoint endpoint_;
  const std::unique_ptr<PrivateServer> server_;
  std::unique_ptr<Stub> stub_;
  bool reached_ = false;
  int failures_ = 0;

  absl::Mutex mutex_;
  bool interrupted_ ABSL_GUARDED_BY(mutex_) = false;
  grpc::ClientContext* current_ ABSL_GUARDED_BY(mutex_) = nullptr;
};

}  // namespace leeway::client
