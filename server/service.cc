#include "server/service.h"

#include <atomic>

#include "absl/strings/str_format.h"
#include "base/bytes.h"
#include "base/status.h"
#include "base/version.h"
#include "core/lanes/lanes.h"
#include "core/run/queries.h"
#include "core/run/unknown_fields.h"
#include "leeway/v1/service.grpc.pb.h"
#include "server/guard.h"
#include "server/log.h"
#include "server/streams.h"

namespace leeway::server {
namespace {

using grpc::ServerContext;

// An amount that calls share.
class Quota {
 public:
  Quota(int64_t limit, std::string refusal) : left_(limit), refusal_(std::move(refusal)) {}

  // What one call holds, until it ends.
  class Share {
   public:
    explicit Share(Quota& quota) : quota_(quota) {}
    Share(const Share&) = delete;
    ~Share() { quota_.left_ += held_; }

    absl::Status Take(int64_t amount) {
      held_ += amount;
      return (quota_.left_ -= amount) >= 0 ? absl::OkStatus() : absl::ResourceExhaustedError(quota_.refusal_);
    }

   private:
    Quota& quota_;
    int64_t held_ = 0;
  };

 private:
  std::atomic<int64_t> left_;
  const std::string refusal_;
};

Caller CallerOf(const ServerContext* context) {
  return [context] {
    if (std::chrono::system_clock::now() >= context->deadline()) {
      return absl::DeadlineExceededError("the call's deadline has passed");
    }
    return context->IsCancelled() ? absl::CancelledError("the call was cancelled") : absl::OkStatus();
  };
}

template <class Message>
auto SenderTo(grpc::ServerWriter<Message>* writer) {
  return [writer](const Message& message) {
    return writer->Write(message) ? absl::OkStatus() : absl::CancelledError("the stream was closed");
  };
}

// Runs a call's body, within a quota if it is one that can take long.
grpc::Status Answer(ServerContext* context, Quota* quota, const google::protobuf::Message* request,
                    absl::FunctionRef<absl::Status()> body) {
  const absl::Status status = Guarded([&] {
    if (request != nullptr) RETURN_IF_ERROR(RefuseUnknownFields(*request));
    if (quota == nullptr) return body();
    Quota::Share share(*quota);
    RETURN_IF_ERROR(share.Take(1));
    return body();
  });
  if (status.ok()) return grpc::Status::OK;
  if (const std::string key = KeyOf(status); !key.empty()) {
    context->AddTrailingMetadata("leeway-key-bin", key.substr(0, 1000));
  }
  const std::string message = PresentableText(status.message());
  const bool is_ours = absl::IsInternal(status) || absl::IsDataLoss(status);
  Log(is_ours ? LogLevel::kError : LogLevel::kDebug, "a call from %s failed: %s", context->peer(), message);
  return {static_cast<grpc::StatusCode>(status.code()), message};
}

absl::Status RequireProblem(bool has_problem) {
  return has_problem ? absl::OkStatus() : absl::InvalidArgumentError("the request has no problem");
}

v1::GetServerInfoResponse DescribeServer(const JobContext& context, const Limits& limits) {
  v1::GetServerInfoResponse info;
  info.set_version(Version());
  info.set_instruction_set(InstructionSet());
  info.set_lanes(LaneCount());
  info.set_threads(context.executor->threads());
  info.set_ranks(context.executor->ranks());
  info.set_durable(context.store->durable());
  v1::ServerLimits& shown = *info.mutable_limits();
  shown.set_message_bytes(kMaxMessageBytes);
  shown.set_upload_bytes(limits.upload_bytes);
  shown.set_memory_bytes(limits.memory_bytes);
  shown.set_running_jobs(limits.running_jobs);
  shown.set_queued_jobs(limits.queued_jobs);
  shown.set_kept_jobs(limits.kept_jobs);
  shown.set_streams(limits.streams);
  return info;
}

class Service final : public v1::LeewayService::Service {
 public:
  Service(Jobs* jobs, const Limits& limits)
      : jobs_(*jobs),
        limits_(limits),
        streams_(
            limits.streams,
            absl::StrFormat("too many open streams: the limit is %d (--max-streams); try again later", limits.streams)),
        computations_(limits.streams,
                      absl::StrFormat("too many calls are waiting: the limit is %d (--max-streams); try again later",
                                      limits.streams)),
        uploads_(2 * limits.upload_bytes, "too much is being uploaded at once; try again later"),
        downloads_(limits.memory_bytes / 4, "too much is being fetched at once; try again later") {}

  grpc::Status CreateJob(ServerContext* context, const v1::CreateJobRequest* request,
                         v1::CreateJobResponse* response) override {
    return Answer(context, &computations_, request, [&] { return Create(*request, CallerOf(context), *response); });
  }

  grpc::Status GetJob(ServerContext* context, const v1::GetJobRequest* request, v1::GetJobResponse* response) override {
    return OnJob(context, nullptr, *request, *response, [](Job& job) { return job.Get(); });
  }

  grpc::Status ListJobs(ServerContext* context, const v1::ListJobsRequest* request,
                        v1::ListJobsResponse* response) override {
    return Answer(context, nullptr, request, [&] {
      ASSIGN_OR_RETURN(*response, jobs_.List(*request));
      return absl::OkStatus();
    });
  }

  grpc::Status StepJob(ServerContext* context, const v1::StepJobRequest* request,
                       v1::StepJobResponse* response) override {
    return OnJob(context, &computations_, *request, *response, [&](Job& job) {
      return job.Step(request->has_iterations() ? request->iterations() : 1, CallerOf(context));
    });
  }

  grpc::Status PauseJob(ServerContext* context, const v1::PauseJobRequest* request,
                        v1::PauseJobResponse* response) override {
    return OnJob(context, nullptr, *request, *response, [](Job& job) { return job.Pause(); });
  }

  grpc::Status ResumeJob(ServerContext* context, const v1::ResumeJobRequest* request,
                         v1::ResumeJobResponse* response) override {
    return OnJob(context, &computations_, *request, *response,
                 [&](Job&) { return jobs_.Resume(*request, CallerOf(context)); });
  }

  grpc::Status CancelJob(ServerContext* context, const v1::CancelJobRequest* request,
                         v1::CancelJobResponse* response) override {
    return OnJob(context, nullptr, *request, *response, [](Job& job) { return job.Cancel(); });
  }

  grpc::Status DeleteJob(ServerContext* context, const v1::DeleteJobRequest* request, v1::DeleteJobResponse*) override {
    return Answer(context, nullptr, request, [&] { return jobs_.Delete(request->id()); });
  }

  grpc::Status WatchJob(ServerContext* context, const v1::WatchJobRequest* request,
                        grpc::ServerWriter<v1::WatchJobResponse>* writer) override {
    return Answer(context, &streams_, request, [&] {
      ASSIGN_OR_RETURN(const std::shared_ptr<Job> job, jobs_.Find(request->id()));
      return Watch(*job, *request, CallerOf(context), SenderTo(writer));
    });
  }

  grpc::Status FetchJob(ServerContext* context, const v1::FetchJobRequest* request,
                        grpc::ServerWriter<v1::FetchJobResponse>* writer) override {
    return Answer(context, &streams_, request, [&] {
      Quota::Share share(downloads_);
      const auto reserve = [&](int64_t bytes) { return share.Take(bytes); };
      return Fetch(jobs_, *request, CallerOf(context), reserve, SenderTo(writer));
    });
  }

  grpc::Status Evaluate(ServerContext* context, const v1::EvaluateRequest* request,
                        v1::EvaluateResponse* response) override {
    return Answer(context, &computations_, request, [&] { return Assess(*request, CallerOf(context), *response); });
  }

  grpc::Status UploadCreateJob(ServerContext* context, grpc::ServerReader<v1::UploadCreateJobRequest>* reader,
                               v1::UploadCreateJobResponse* response) override {
    return OnUpload<v1::CreateJobRequest>(context, *reader, [&](const auto& request) {
      return Create(request, CallerOf(context), *response->mutable_response());
    });
  }

  grpc::Status UploadEvaluate(ServerContext* context, grpc::ServerReader<v1::UploadEvaluateRequest>* reader,
                              v1::UploadEvaluateResponse* response) override {
    return OnUpload<v1::EvaluateRequest>(context, *reader, [&](const auto& request) {
      return Assess(request, CallerOf(context), *response->mutable_response());
    });
  }

  grpc::Status GetServerInfo(ServerContext* context, const v1::GetServerInfoRequest* request,
                             v1::GetServerInfoResponse* response) override {
    return Answer(context, nullptr, request, [&] {
      *response = DescribeServer(jobs_.context(), limits_);
      return absl::OkStatus();
    });
  }

 private:
  template <class Request, class Response>
  grpc::Status OnJob(ServerContext* context, Quota* quota, const Request& request, Response& response,
                     absl::FunctionRef<absl::StatusOr<v1::Job>(Job&)> verb) {
    return Answer(context, quota, &request, [&] {
      ASSIGN_OR_RETURN(const std::shared_ptr<Job> job, jobs_.Find(request.id()));
      ASSIGN_OR_RETURN(*response.mutable_job(), verb(*job));
      return absl::OkStatus();
    });
  }

  template <class Request, class Chunk>
  grpc::Status OnUpload(ServerContext* context, grpc::ServerReader<Chunk>& reader,
                        absl::FunctionRef<absl::Status(const Request&)> body) {
    return Answer(context, &computations_, nullptr, [&] {
      Quota::Share share(uploads_);
      std::string bytes;
      for (Chunk next; reader.Read(&next); bytes += next.chunk()) {
        RETURN_IF_ERROR(CheckSize(bytes.size() + next.chunk().size()));
        RETURN_IF_ERROR(share.Take(next.chunk().size()));
      }
      // The first part of a broken upload might pass for a request.
      RETURN_IF_ERROR(CallerOf(context)());
      Request request;
      RETURN_IF_ERROR(ParseRequest(std::exchange(bytes, {}), request));
      RETURN_IF_ERROR(RefuseUnknownFields(request));
      return body(request);
    });
  }

  absl::Status CheckSize(int64_t bytes) const {
    if (bytes <= limits_.upload_bytes) return absl::OkStatus();
    return absl::ResourceExhaustedError(absl::StrFormat(
        "the request is larger than the limit of %s (--max-upload); send a coarser mesh, and use mesh.refine",
        FormatBytes(limits_.upload_bytes)));
  }

  absl::Status Create(const v1::CreateJobRequest& request, const Caller& caller, v1::CreateJobResponse& response) {
    RETURN_IF_ERROR(RequireProblem(request.has_problem()));
    RETURN_IF_ERROR(CheckSize(request.ByteSizeLong()));
    if (request.validate_only()) return Validate(request, caller, response);
    if (request.check_gradient()) return absl::InvalidArgumentError("check_gradient needs validate_only");
    ASSIGN_OR_RETURN(*response.mutable_job(), jobs_.Create(request, caller));
    return absl::OkStatus();
  }

  absl::Status Validate(const v1::CreateJobRequest& request, const Caller& caller, v1::CreateJobResponse& response) {
    RETURN_IF_ERROR(CheckLabels(request));
    const auto effort = request.check_gradient() ? Jobs::Effort::kSolve : Jobs::Effort::kSetUp;
    return jobs_.Compute(request.problem(), effort, caller, [&](const Resources& resources) {
      ASSIGN_OR_RETURN(*response.mutable_description(), Describe(request.problem(), resources));
      if (request.check_gradient()) {
        ASSIGN_OR_RETURN(*response.mutable_gradient_check(), CheckGradient(request.problem(), resources));
      }
      return MakePresentable(response);
    });
  }

  absl::Status Assess(const v1::EvaluateRequest& request, const Caller& caller, v1::EvaluateResponse& response) {
    RETURN_IF_ERROR(RequireProblem(request.has_problem()));
    RETURN_IF_ERROR(CheckSize(request.ByteSizeLong()));
    const v1::ControlValues* control = request.has_control() ? &request.control() : nullptr;
    return jobs_.Compute(request.problem(), Jobs::Effort::kSolve, caller, [&](const Resources& resources) {
      ASSIGN_OR_RETURN(*response.mutable_evaluation(), EvaluateControl(request.problem(), control, resources));
      return MakePresentable(response);
    });
  }

  Jobs& jobs_;
  const Limits limits_;
  Quota streams_;
  Quota computations_;
  Quota uploads_;
  Quota downloads_;
};

}  // namespace

std::shared_ptr<grpc::Service> MakeService(Jobs* jobs, const Limits& limits) {
  return std::make_shared<Service>(jobs, limits);
}

}  // namespace leeway::server
