// Checks at the server's edges: on what comes in, on what goes out, and on what is thrown.
#pragma once

#include <google/protobuf/message.h>

#include <exception>
#include <new>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/str_cat.h"

namespace leeway::server {

// Calls work(), which returns a Status or a StatusOr, and turns an exception into an error.
template <class Work>
auto Guarded(const Work& work) -> decltype(work()) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return absl::ResourceExhaustedError("the solver ran out of memory; use a coarser mesh or fewer samples");
  } catch (const std::exception& error) {
    return absl::InternalError(absl::StrCat("internal error: ", error.what()));
  }
}

// Parses a request, unless it has more than kMaxRequestParts parts.
absl::Status ParseRequest(const std::string& bytes, google::protobuf::Message& request);

// Fails on a number that is not finite. Mends text that is not UTF-8, which no client could parse.
absl::Status MakePresentable(google::protobuf::Message& message);

// An error's message as UTF-8, short enough for gRPC's trailers.
std::string PresentableText(absl::string_view text);

}  // namespace leeway::server
