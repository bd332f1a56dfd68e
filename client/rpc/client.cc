#include "client/rpc/client.h"

#include <random>
#include <utility>

#include "absl/strings/str_format.h"
#include "base/encoding.h"
#include "base/status.h"
#include "client/rpc/connection.h"

namespace leeway::client {
namespace {

using Stub = Connection::Stub;

constexpr size_t kChunkBytes = size_t{1} << 20;
constexpr int kJobsPerPage = 1000;

template <class Request, class Response>
using UnaryMethod = grpc::Status (Stub::*)(grpc::ClientContext*, const Request&, Response*);
template <class Chunk, class Reply>
using UploadMethod = std::unique_ptr<grpc::ClientWriter<Chunk>> (Stub::*)(grpc::ClientContext*, Reply*);

template <class Request>
Request About(const std::string& id) {
  Request request;
  request.set_id(ToUtf8(id));
  return request;
}

template <class Request, class Response>
Connection::Attempt Unary(UnaryMethod<Request, Response> method, const Request& request, Response& response) {
  return [method, &request, &response](Stub& stub, grpc::ClientContext& context) {
    return (stub.*method)(&context, request, &response);
  };
}

// A change of state is not repeated: nobody knows whether the lost call had its effect.
template <class Request, class Response>
absl::StatusOr<v1::Job> ChangeJob(Connection& connection, UnaryMethod<Request, Response> method,
                                  const Request& request) {
  Response response;
  RETURN_IF_ERROR(connection.CallOnce(Unary(method, request, response)));
  return response.job();
}

// In one message if the request is small, and otherwise in chunks.
template <class Request, class Response, class Chunk, class Reply>
absl::StatusOr<Response> SendAnySize(Connection& connection, UnaryMethod<Request, Response> whole,
                                     UploadMethod<Chunk, Reply> upload, const Request& request) {
  Reply reply;
  if (request.ByteSizeLong() <= kChunkBytes) {
    RETURN_IF_ERROR(connection.CallAndRetry(Unary(whole, request, *reply.mutable_response())));
    return reply.response();
  }
  std::string bytes;
  if (!request.SerializeToString(&bytes))
    return absl::InvalidArgumentError("the problem's files are too large to send");
  RETURN_IF_ERROR(connection.CallAndRetry([&](Stub& stub, grpc::ClientContext& context) {
    const auto writer = (stub.*upload)(&context, &reply);
    Chunk chunk;
    for (size_t sent = 0; sent < bytes.size(); sent += kChunkBytes) {
      chunk.set_chunk(bytes.substr(sent, kChunkBytes));
      if (!writer->Write(chunk)) break;
    }
    writer->WritesDone();
    return writer->Finish();
  }));
  return reply.response();
}

std::string NewRequestId() {
  std::random_device random;
  return absl::StrFormat("%08x%08x%08x%08x", random(), random(), random(), random());
}

}  // namespace

absl::StatusOr<std::unique_ptr<Client>> Client::ForServer(const ServerOptions& options) {
  ASSIGN_OR_RETURN(Endpoint endpoint, ResolveEndpoint(options));
  return std::make_unique<Client>(std::make_unique<Connection>(std::move(endpoint), nullptr));
}

absl::StatusOr<std::unique_ptr<Client>> Client::WithPrivateServer(std::optional<int> threads) {
  ASSIGN_OR_RETURN(std::unique_ptr<PrivateServer> server, PrivateServer::Start(threads));
  Endpoint endpoint = server->endpoint();
  return std::make_unique<Client>(std::make_unique<Connection>(std::move(endpoint), std::move(server)));
}

Client::Client(std::unique_ptr<Connection> connection) : connection_(std::move(connection)) {}
Client::~Client() = default;

absl::StatusOr<v1::GetServerInfoResponse> Client::ServerInfo() {
  v1::GetServerInfoResponse response;
  RETURN_IF_ERROR(connection_->CallAndRetry(Unary(&Stub::GetServerInfo, v1::GetServerInfoRequest(), response)));
  return response;
}

absl::Status Client::CheckHealth() const { return connection_->CheckHealth(); }

absl::StatusOr<v1::CreateJobResponse> Client::Create(v1::CreateJobRequest request) {
  if (!request.validate_only() && request.request_id().empty()) request.set_request_id(NewRequestId());
  return SendAnySize(*connection_, &Stub::CreateJob, &Stub::UploadCreateJob, request);
}

absl::StatusOr<v1::Evaluation> Client::Evaluate(const v1::EvaluateRequest& request) {
  ASSIGN_OR_RETURN(const auto response, SendAnySize(*connection_, &Stub::Evaluate, &Stub::UploadEvaluate, request));
  return response.evaluation();
}

absl::StatusOr<v1::Job> Client::Get(const std::string& id) {
  v1::GetJobResponse response;
  RETURN_IF_ERROR(connection_->CallAndRetry(Unary(&Stub::GetJob, About<v1::GetJobRequest>(id), response)));
  return response.job();
}

absl::StatusOr<std::vector<v1::Job>> Client::List(const std::string& id_prefix) {
  std::vector<v1::Job> jobs;
  v1::ListJobsRequest request;
  request.set_page_size(kJobsPerPage);
  request.set_id_prefix(ToUtf8(id_prefix));
  do {
    v1::ListJobsResponse page;
    RETURN_IF_ERROR(connection_->CallAndRetry(Unary(&Stub::ListJobs, request, page)));
    jobs.insert(jobs.end(), page.jobs().begin(), page.jobs().end());
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return jobs;
}

absl::StatusOr<v1::Job> Client::Step(const std::string& id, int64_t iterations) {
  auto request = About<v1::StepJobRequest>(id);
  request.set_iterations(iterations);
  return ChangeJob(*connection_, &Stub::StepJob, request);
}

absl::StatusOr<v1::Job> Client::Pause(const std::string& id) {
  return ChangeJob(*connection_, &Stub::PauseJob, About<v1::PauseJobRequest>(id));
}

absl::StatusOr<v1::Job> Client::Resume(const std::string& id, const v1::Stop& stop) {
  auto request = About<v1::ResumeJobRequest>(id);
  if (stop.ByteSizeLong() > 0) *request.mutable_stop() = stop;
  return ChangeJob(*connection_, &Stub::ResumeJob, request);
}

absl::StatusOr<v1::Job> Client::Cancel(const std::string& id) {
  return ChangeJob(*connection_, &Stub::CancelJob, About<v1::CancelJobRequest>(id));
}

absl::Status Client::Delete(const std::string& id) {
  v1::DeleteJobResponse response;
  return connection_->CallOnce(Unary(&Stub::DeleteJob, About<v1::DeleteJobRequest>(id), response));
}

absl::StatusOr<v1::Job> Client::Watch(const std::string& id, int64_t from, Until until, const Watcher& watcher) {
  auto request = About<v1::WatchJobRequest>(id);
  request.set_from_iteration(from);
  request.set_replay_only(until == Until::kNow);
  v1::Job job;
  RETURN_IF_ERROR(connection_->CallAndRetry([&](Stub& stub, grpc::ClientContext& context) {
    const auto reader = stub.WatchJob(&context, request);
    for (v1::WatchJobResponse response; reader->Read(&response);) {
      connection_->NoteProgress();
      if (!response.metrics().empty()) request.set_from_iteration(response.metrics().rbegin()->iteration() + 1);
      job = response.job();
      watcher(response);
    }
    return reader->Finish();
  }));
  return job;
}

absl::StatusOr<v1::FetchJobResponse> Client::Fetch(const std::string& id, bool control_only) {
  auto request = About<v1::FetchJobRequest>(id);
  request.set_control_only(control_only);
  request.set_with_problem(true);
  v1::FetchJobResponse whole;
  const auto fetch = [&](Stub& stub, grpc::ClientContext& context) {
    whole.Clear();
    const auto reader = stub.FetchJob(&context, request);
    for (v1::FetchJobResponse chunk; reader->Read(&chunk);) whole.MergeFrom(chunk);
    return reader->Finish();
  };
  absl::Status status = connection_->CallAndRetry(fetch);
  if (absl::IsInvalidArgument(status)) {
    request.clear_with_problem();  // An older server refuses it.
    status = connection_->CallAndRetry(fetch);
  }
  RETURN_IF_ERROR(status);
  return whole;
}

void Client::SetInterrupted(bool interrupted) { connection_->SetInterrupted(interrupted); }

}  // namespace leeway::client
