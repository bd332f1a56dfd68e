// Assertions on absl::Status.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <stdexcept>

#include "base/status.h"

namespace leeway {

inline absl::Status StatusOf(const absl::Status& status) { return status; }

template <class T>
absl::Status StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

// The value, or an exception that fails the test with the error's message.
template <class T>
T Value(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}

// EXPECT_THAT(ErrorOf(Parse("1 +")), HasSubstr("ends"));
template <class Result>
std::string ErrorOf(const Result& result) {
  return StatusOf(result).ok() ? "(no error)" : std::string(StatusOf(result).message());
}

}  // namespace leeway

#define EXPECT_OK(expression) EXPECT_EQ(::leeway::StatusOf(expression), absl::OkStatus())
#define ASSERT_OK(expression) ASSERT_EQ(::leeway::StatusOf(expression), absl::OkStatus())
