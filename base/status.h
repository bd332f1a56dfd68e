// Passing absl::Status up the stack, and errors that name a key of the problem.
#pragma once

#include <string>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

#define RETURN_IF_ERROR(expression)                                           \
  do {                                                                        \
    if (absl::Status returned_status = (expression); !returned_status.ok()) { \
      return returned_status;                                                 \
    }                                                                         \
  } while (false)

#define LEEWAY_JOIN_TOKENS(a, b) a##b
#define LEEWAY_JOIN(a, b) LEEWAY_JOIN_TOKENS(a, b)
// NOLINTBEGIN(bugprone-macro-parentheses): `target` may be a declaration.
#define LEEWAY_ASSIGN_OR_RETURN(result, target, ...) \
  auto result = (__VA_ARGS__);                       \
  if (!result.ok()) return result.status();          \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

// ASSIGN_OR_RETURN(const Mesh mesh, ReadMesh(bytes));
#define ASSIGN_OR_RETURN(target, ...) LEEWAY_ASSIGN_OR_RETURN(LEEWAY_JOIN(status_or_, __LINE__), target, __VA_ARGS__)

namespace leeway {

// Bad input at a path of the problem, such as "pde.boundary[1].where". The message reads "<key>: <what>", and `what`
// gives the value and the remedy. The key also travels as a payload, so that a client can point at the line.
absl::Status KeyError(absl::string_view key, absl::string_view what);

// Turns an InvalidArgument error that has no key yet into a KeyError. Any other status is returned as it is.
absl::Status AtKey(absl::string_view key, const absl::Status& status);

template <class T>
absl::StatusOr<T> AtKey(absl::string_view key, absl::StatusOr<T> result) {
  if (!result.ok()) return AtKey(key, result.status());
  return result;
}

// The key of a KeyError, or "".
std::string KeyOf(const absl::Status& status);

}  // namespace leeway
