#include "tests/fuzz/mutator.h"

#include <cmath>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "base/encoding.h"

extern "C" size_t LLVMFuzzerMutate(uint8_t* data, size_t size, size_t max_size);

namespace leeway {
namespace {

using google::protobuf::FieldDescriptor;
using google::protobuf::Message;
using google::protobuf::Reflection;

class Mutator {
 public:
  explicit Mutator(unsigned seed) : random_(seed) {}

  bool OneIn(int count) { return Below(count) == 0; }

  void Mutate(Message& message) {
    const FieldDescriptor* field = ChooseField(message);
    if (field == nullptr) return;
    const Reflection& reflection = *message.GetReflection();
    if (OneIn(12)) return reflection.ClearField(&message, field);
    if (field->is_repeated()) return MutateList(message, field);
    if (field->message_type() == nullptr) return SetScalar(message, field);
    const bool is_new = !reflection.HasField(message, field);
    Message& inner = *reflection.MutableMessage(&message, field);
    for (int count = is_new ? Below(4) : 1; count > 0; --count) Mutate(inner);
  }

 private:
  int Below(int count) { return static_cast<int>(random_() % count); }

  template <class T>
  T Pick(std::initializer_list<T> choices) {
    return choices.begin()[Below(static_cast<int>(choices.size()))];
  }

  // Favours the parts that are there, since most of the solver lies behind a valid problem.
  const FieldDescriptor* ChooseField(const Message& message) {
    std::vector<const FieldDescriptor*> present;
    message.GetReflection()->ListFields(message, &present);
    if (!present.empty() && OneIn(2)) return present[Below(static_cast<int>(present.size()))];
    const int count = message.GetDescriptor()->field_count();
    return count == 0 ? nullptr : message.GetDescriptor()->field(Below(count));
  }

  // Changes, removes or adds an entry, which is first brought to the end.
  void MutateList(Message& message, const FieldDescriptor* field) {
    const Reflection& reflection = *message.GetReflection();
    const int size = reflection.FieldSize(message, field);
    const bool adds = size == 0 || OneIn(5);
    if (!adds) reflection.SwapElements(&message, field, Below(size), size - 1);
    if (!adds && OneIn(8)) return reflection.RemoveLast(&message, field);
    if (field->message_type() == nullptr) {
      if (!adds) reflection.RemoveLast(&message, field);
      return AddScalar(message, field);
    }
    Message& entry =
        adds ? *reflection.AddMessage(&message, field) : *reflection.MutableRepeatedMessage(&message, field, size - 1);
    for (int count = adds ? 4 : 1; count > 0; --count) Mutate(entry);
  }

  void SetScalar(Message& message, const FieldDescriptor* field) {
    const Reflection& reflection = *message.GetReflection();
    switch (field->cpp_type()) {
      case FieldDescriptor::CPPTYPE_DOUBLE:
        return reflection.SetDouble(&message, field, Real());
      case FieldDescriptor::CPPTYPE_INT32:
        return reflection.SetInt32(&message, field, static_cast<int32_t>(Integer()));
      case FieldDescriptor::CPPTYPE_INT64:
        return reflection.SetInt64(&message, field, Integer());
      case FieldDescriptor::CPPTYPE_UINT64:
        return reflection.SetUInt64(&message, field, Integer());
      case FieldDescriptor::CPPTYPE_BOOL:
        return reflection.SetBool(&message, field, !reflection.GetBool(message, field));
      case FieldDescriptor::CPPTYPE_ENUM:
        return reflection.SetEnumValue(&message, field, Below(field->enum_type()->value_count() + 2) - 1);
      default:
        return reflection.SetString(&message, field, Text(*field, reflection.GetString(message, field)));
    }
  }

  void AddScalar(Message& message, const FieldDescriptor* field) {
    const Reflection& reflection = *message.GetReflection();
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_DOUBLE) return reflection.AddDouble(&message, field, Real());
    if (field->cpp_type() == FieldDescriptor::CPPTYPE_STRING) return reflection.AddString(&message, field, Formula(2));
    reflection.AddInt32(&message, field, static_cast<int32_t>(Integer()));
  }

  double Real() {
    if (OneIn(2)) return Pick({0.0, 1e-4, 0.01, 0.25, 0.5, 0.9, 1.0, 1.5, 2.0, 10.0, 1000.0, -1.0});
    if (OneIn(3)) return Pick<double>({5e-324, 1e-308, 1 - 1e-16, 1 + 3e-16, 1.7e308, -1.7e308, INFINITY, NAN});
    return (OneIn(6) ? -1 : 1) * std::pow(10.0, OneIn(2) ? Below(41) - 20 : Below(617) - 308);
  }

  int64_t Integer() {
    if (!OneIn(5)) return 1 + Below(OneIn(4) ? 20 : 4);
    return Pick<int64_t>({0, -1, 100, 4096, 1 << 20, 1 << 28, INT32_MAX, INT32_MIN, 1LL << 40, INT64_MAX, INT64_MIN});
  }

  std::string Name() { return Pick({"xi1", "xi2", "xi3", "a", "g"}); }

  std::string Formula(int depth) {
    if (depth == 0 || OneIn(3)) {
      if (OneIn(2)) return absl::StrCat(Real());
      return OneIn(3) ? Name() : Pick({"x", "y", "x", "y", "z", "region(1)"});
    }
    const std::string inner = Formula(depth - 1);
    if (OneIn(4)) return absl::StrCat(Pick({"exp", "sin", "abs", "log", "sqrt", "-"}), "(", inner, ")");
    return absl::StrCat("(", inner, Pick({"+", "-", "*", "*", "/", "^", "<"}), Formula(depth - 1), ")");
  }

  std::string Text(const FieldDescriptor& field, std::string old) {
    const bool is_bytes = field.type() == FieldDescriptor::TYPE_BYTES;
    if (is_bytes || OneIn(10)) {
      const size_t size = old.size();
      old.resize(size + 16);
      old.resize(LLVMFuzzerMutate(reinterpret_cast<uint8_t*>(old.data()), size, old.size()));
      return is_bytes ? old : ToUtf8(old);
    }
    if (field.name() == "key") return Name();
    if (field.name() == "where") return Pick({"all", "left", "right", "bottom", "top", "front", "1", "2"});
    return old.empty() || OneIn(2) ? Formula(2) : absl::StrCat("(", old, ")", Pick({"*", "+"}), Formula(1));
  }

  std::minstd_rand random_;
};

}  // namespace

void MutateProblem(v1::Problem& problem, unsigned seed) {
  Mutator mutator(seed);
  // A method has more options than the rest of a problem together.
  do {
    mutator.Mutate(mutator.OneIn(5) ? static_cast<Message&>(*problem.mutable_method()) : problem);
  } while (mutator.OneIn(3));
}

}  // namespace leeway
