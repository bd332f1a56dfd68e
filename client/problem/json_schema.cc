#include "client/problem/json_schema.h"

#include <google/protobuf/descriptor.pb.h>

#include <nlohmann/json.hpp>
#include <vector>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "client/io/enum_names.h"
#include "client/problem/embedded.h"
#include "client/problem/schema.h"

namespace leeway::client {
namespace {

using Json = nlohmann::ordered_json;

// YAML 1.1 takes 1e-4 for a string, and proto JSON writes large integers as strings.
constexpr char kNumberPattern[] = R"(^[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?$)";

template <class Described>
std::string CommentOf(const Described& described) {
  google::protobuf::SourceLocation place;
  described.GetSourceLocation(&place);
  return absl::StrJoin(absl::StrSplit(place.leading_comments, absl::ByAnyChar(" \n"), absl::SkipEmpty()), " ");
}

Json AnyOf(const std::vector<Json>& forms) { return {{"anyOf", forms}}; }
Json OfType(const char* type) { return {{"type", type}}; }
Json TextLike(const std::string& pattern) { return {{"type", "string"}, {"pattern", pattern}}; }
Json Word(const std::string& word, const std::string& comment) { return {{"const", word}, {"description", comment}}; }

// The full names are valid too, but editors are not to offer them.
Json EnumSchema(const google::protobuf::EnumDescriptor& type) {
  std::vector<Json> forms;
  std::vector<std::string> full_names;
  for (int i = 1; i < type.value_count(); ++i) {
    forms.push_back(Word(ShortName(*type.value(i)), CommentOf(*type.value(i))));
    full_names.push_back(type.value(i)->name());
  }
  forms.push_back(TextLike(absl::StrCat("^(", absl::StrJoin(full_names, "|"), ")$")));
  return AnyOf(forms);
}

class SchemaWriter {
 public:
  Json Write(const Descriptor& root) {
    Json schema = {{"$schema", "http://json-schema.org/draft-07/schema#"}, {"title", "A leeway problem"}};
    schema.update(MappingSchema(root));
    schema["required"] = Json::array({"mesh"});
    schema["definitions"] = definitions_;
    return schema;
  }

 private:
  Json MappingSchema(const Descriptor& type) {
    Json schema = {{"description", CommentOf(type)}, {"type", "object"}, {"additionalProperties", false}};
    for (int i = 0; i < type.field_count(); ++i) {
      const FieldDescriptor& field = *type.field(i);
      schema["properties"][field.name()] = FieldSchema(field);
      const google::protobuf::OneofDescriptor* choice = field.real_containing_oneof();
      for (int j = 0; choice != nullptr && j < field.index_in_oneof(); ++j) {
        schema["dependencies"][field.name()]["properties"][choice->field(j)->name()] = false;
      }
    }
    return schema;
  }

  Json MessageSchema(const Descriptor& type) {
    if (IsSwitch(&type)) return AnyOf({MappingSchema(type), OfType("boolean")});
    if (!IsChoice(&type)) return MappingSchema(type);
    std::vector<Json> forms = {MappingSchema(type)};
    for (int i = 0; i < type.field_count(); ++i)
      forms.push_back(Word(type.field(i)->name(), CommentOf(*type.field(i))));
    return AnyOf(forms);
  }

  Json Reference(const Descriptor& type) {
    if (!definitions_.contains(type.full_name())) {
      Json schema = MessageSchema(type);  // This adds to the definitions.
      definitions_[type.full_name()] = std::move(schema);
    }
    return {{"$ref", "#/definitions/" + type.full_name()}};
  }

  // Of the field itself if it is singular, and otherwise of one of its items.
  Json ItemSchema(const FieldDescriptor& field) {
    switch (field.cpp_type()) {
      case FieldDescriptor::CPPTYPE_MESSAGE:
        return Reference(*field.message_type());
      case FieldDescriptor::CPPTYPE_ENUM:
        return EnumSchema(*field.enum_type());
      case FieldDescriptor::CPPTYPE_BOOL:
        return OfType("boolean");
      case FieldDescriptor::CPPTYPE_STRING:
        return {{"type", Json::array({"string", "number"})}};
      case FieldDescriptor::CPPTYPE_DOUBLE:
      case FieldDescriptor::CPPTYPE_FLOAT:
        return AnyOf({OfType("number"), TextLike(kNumberPattern)});
      default:
        return AnyOf({OfType("integer"), TextLike(kNumberPattern)});
    }
  }

  Json ValueSchema(const FieldDescriptor& field) {
    if (field.is_map()) {
      return {{"type", "object"}, {"additionalProperties", ItemSchema(*field.message_type()->map_value())}};
    }
    return field.is_repeated() ? Json{{"type", "array"}, {"items", ItemSchema(field)}} : ItemSchema(field);
  }

  Json FieldSchema(const FieldDescriptor& field) {
    std::vector<Json> forms = {ValueSchema(field)};
    std::string comment = CommentOf(field);
    if (const FieldDescriptor* values = ValuesFieldOf(field)) {
      forms.push_back(ValueSchema(*values));
      forms.push_back(ValueSchema(*values->message_type()->FindFieldByName("values")));
      comment += " Or else the path of a control.csv, or a list of values.";
    }
    if (field.message_type() != nullptr || field.real_containing_oneof() == nullptr) forms.push_back(OfType("null"));
    Json schema = {{"description", comment}, {"anyOf", forms}};
    if (!IsTyped(field)) schema["doNotSuggest"] = true;
    return schema;
  }

  Json definitions_ = Json::object();
};

}  // namespace

absl::StatusOr<std::string> ProblemSchema() {
  const absl::string_view bytes = DescriptorFiles().front().content;
  google::protobuf::FileDescriptorSet files;
  google::protobuf::DescriptorPool pool;
  if (files.ParseFromArray(bytes.data(), static_cast<int>(bytes.size()))) {
    for (const google::protobuf::FileDescriptorProto& file : files.file()) pool.BuildFile(file);
  }
  const Descriptor* problem = pool.FindMessageTypeByName("leeway.v1.Problem");
  if (problem == nullptr) return absl::InternalError("this program was built without the protos' descriptors");
  return SchemaWriter().Write(*problem).dump(2) + "\n";
}

}  // namespace leeway::client
