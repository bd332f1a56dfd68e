#include "client/output/json.h"

#include <google/protobuf/util/json_util.h>

#include <nlohmann/json.hpp>

#include "absl/time/time.h"
#include "client/io/enum_names.h"

namespace leeway::client {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using Json = nlohmann::ordered_json;

constexpr int kSingular = -1;
constexpr int kOneLine = -1;

Json ObjectOf(const Message& message);

Json ValueOf(const Message& message, const FieldDescriptor* field, int index = kSingular) {
  using google::protobuf::Reflection;
  const auto read = [&](auto singular, auto repeated) -> decltype(auto) {
    const Reflection* reflection = message.GetReflection();
    return index == kSingular ? (reflection->*singular)(message, field)
                              : (reflection->*repeated)(message, field, index);
  };
  switch (field->cpp_type()) {
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return read(&Reflection::GetDouble, &Reflection::GetRepeatedDouble);
    case FieldDescriptor::CPPTYPE_FLOAT:
      return read(&Reflection::GetFloat, &Reflection::GetRepeatedFloat);
    case FieldDescriptor::CPPTYPE_INT32:
      return read(&Reflection::GetInt32, &Reflection::GetRepeatedInt32);
    case FieldDescriptor::CPPTYPE_INT64:
      return read(&Reflection::GetInt64, &Reflection::GetRepeatedInt64);
    case FieldDescriptor::CPPTYPE_UINT32:
      return read(&Reflection::GetUInt32, &Reflection::GetRepeatedUInt32);
    case FieldDescriptor::CPPTYPE_UINT64:
      return read(&Reflection::GetUInt64, &Reflection::GetRepeatedUInt64);
    case FieldDescriptor::CPPTYPE_BOOL:
      return read(&Reflection::GetBool, &Reflection::GetRepeatedBool);
    case FieldDescriptor::CPPTYPE_STRING:
      return read(&Reflection::GetString, &Reflection::GetRepeatedString);
    case FieldDescriptor::CPPTYPE_ENUM:
      return ShortName(*read(&Reflection::GetEnum, &Reflection::GetRepeatedEnum));
    case FieldDescriptor::CPPTYPE_MESSAGE:
      break;
  }
  return ObjectOf(index == kSingular ? message.GetReflection()->GetMessage(message, field)
                                     : message.GetReflection()->GetRepeatedMessage(message, field, index));
}

Json RepeatedOf(const Message& message, const FieldDescriptor* field) {
  Json items = Json::array();
  for (int i = 0; i < message.GetReflection()->FieldSize(message, field); ++i) {
    items.push_back(ValueOf(message, field, i));
  }
  if (!field->is_map()) return items;
  std::map<std::string, Json> sorted;
  for (const Json& entry : items) sorted[entry["key"].get<std::string>()] = entry["value"];
  Json object = Json::object();
  for (const auto& [key, value] : sorted) object[key] = value;
  return object;
}

Json ObjectOf(const Message& message) {
  Json object = Json::object();
  for (int i = 0; i < message.GetDescriptor()->field_count(); ++i) {
    const FieldDescriptor* field = message.GetDescriptor()->field(i);
    if (field->is_repeated()) {
      object[field->name()] = RepeatedOf(message, field);
    } else if (!field->has_presence() || message.GetReflection()->HasField(message, field)) {
      object[field->name()] = ValueOf(message, field);
    }
  }
  return object;
}

Json Flattened(const v1::Job& job) {
  Json object = ObjectOf(job);
  object.erase("summary");
  if (job.has_create_time()) {
    const absl::Time time = absl::FromUnixSeconds(job.create_time().seconds());
    object["create_time"] = absl::FormatTime("%Y-%m-%dT%H:%M:%SZ", time, absl::UTCTimeZone());
  }
  object.update(ObjectOf(job.summary()));
  return object;
}

Json SpreadObject(const Spread& spread) { return {{"mean", spread.mean}, {"min", spread.min}, {"max", spread.max}}; }

Json MethodObject(const MethodResult& result) {
  Json object = {{"method", result.method}, {"runs", result.runs.size()}, {"failed_runs", result.failed_runs}};
  object["state"] = !result.runs.empty() ? "compared" : result.failed_runs > 0 ? "failed" : "refused";
  if (!result.trouble.ok()) object["reason"] = std::string(result.trouble.message());
  if (result.runs.empty()) return object;
  const FinalFigures figures = FinalFiguresOf(result.runs);
  object["converged_runs"] = figures.converged_runs;
  object["iterations"] = SpreadObject(figures.iterations);
  object["sample_gradients"] = SpreadObject(figures.sample_gradients);
  object["seconds"] = SpreadObject(figures.seconds);
  object["error"] = SpreadObject(figures.error);
  object["objective"] = SpreadObject(figures.objective);
  return object;
}

// Escaping all but ASCII keeps users' text from acting on a terminal.
std::string Document(const Json& json, int indent = 2) {
  return json.dump(indent, ' ', /*ensure_ascii=*/true, Json::error_handler_t::replace) + "\n";
}

}  // namespace

std::string JobJson(const v1::Job& job) { return Document(Flattened(job)); }

std::string JobsJson(std::span<const v1::Job> jobs) {
  Json list = Json::array();
  for (const v1::Job& job : jobs) list.push_back(Flattened(job));
  return Document(list);
}

std::string DeletedJson(const std::string& id) { return Document({{"id", id}, {"deleted", true}}); }

std::string IdInJobJson(const std::string& text) {
  const Json job = Json::parse(text, nullptr, /*allow_exceptions=*/false);
  return job.contains("id") && job["id"].is_string() ? job["id"].get<std::string>() : "";
}

std::string MetricsJson(const v1::Metrics& metrics) { return Document(ObjectOf(metrics), kOneLine); }

std::string CheckJson(const v1::CreateJobResponse& response) {
  Json object = ObjectOf(response.description());
  if (response.has_gradient_check()) object["gradient_check"] = ObjectOf(response.gradient_check());
  return Document(object);
}

std::string EvaluationJson(const v1::Evaluation& evaluation) { return Document(ObjectOf(evaluation)); }

std::string ComparisonJson(const Comparison& comparison) {
  Json object = {{"runs", comparison.runs}, {"budget", ObjectOf(comparison.budget)}};
  if (comparison.reference_job) {
    object["reference"] = Flattened(*comparison.reference_job);
  } else {
    object["reference"]["source"] = comparison.reference_source;
  }
  for (const MethodResult& result : comparison.methods) object["methods"].push_back(MethodObject(result));
  return Document(object);
}

std::string ServerInfoJson(const v1::GetServerInfoResponse& info) { return Document(ObjectOf(info)); }

std::string CreatedFileJson(const std::string& path) { return Document({{"file", path}}); }

absl::StatusOr<std::string> ProblemJson(const v1::Problem& problem) {
  google::protobuf::util::JsonPrintOptions style;
  style.preserve_proto_field_names = true;
  std::string text;
  const bool printed = google::protobuf::util::MessageToJsonString(problem, &text, style).ok();
  Json object = Json::parse(text, nullptr, /*allow_exceptions=*/false);
  if (!printed || !object.is_object()) return absl::InvalidArgumentError("the problem's files are too large for JSON");
  // Protobuf's maps have another order in every process.
  for (const auto& [key, value] : object.items()) {
    if (v1::Problem::descriptor()->FindFieldByName(key)->is_map()) value = value.get<std::map<std::string, Json>>();
  }
  return Document(object);
}

}  // namespace leeway::client
