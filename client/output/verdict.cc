#include "client/output/verdict.h"

#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/io/console.h"
#include "client/output/control_errors.h"
#include "client/output/format.h"

namespace leeway::client {
namespace {

// Parameters of the terminal's "select graphic rendition".
constexpr char kBold[] = "1";
constexpr char kBoldRed[] = "1;31";
constexpr char kBoldGreen[] = "1;32";
constexpr char kBoldYellow[] = "1;33";

std::string ObjectiveSentence(const v1::Summary& summary) {
  if (!summary.has_objective()) return "";
  if (!summary.has_objective_half_width()) return absl::StrFormat(" Its objective is %.6g.", summary.objective());
  return absl::StrFormat(" Its objective is %.4g +- %.2g.", summary.objective(), summary.objective_half_width());
}

std::string ResultSentence(const v1::Job& job) {
  const v1::Summary& summary = job.summary();
  const std::string objective = ObjectiveSentence(summary);
  switch (job.state()) {
    case v1::Job::STATE_CONVERGED:
      return (summary.has_control_l2_norm() && summary.control_l2_norm() == 0 ? "The best control is 0 everywhere."
                                                                              : "The best control was found.") +
             objective;
    case v1::Job::STATE_LIMIT_REACHED:
      return "The search stopped at a limit, so the control may not be the best." + objective;
    case v1::Job::STATE_CANCELLED:
      return "The search was cancelled, so the control is only its latest." + objective;
    default:
      return "The search failed, for the reason above.";
  }
}

std::string ErrorSentences(const v1::Summary& summary) {
  const std::optional<ControlError> largest = LargestError(summary.errors());
  if (!largest) return "None of its errors could be estimated; the notes above say why.";
  double total = 0;
  std::vector<std::string> unknown;
  for (const ControlError& error : ControlErrors(summary.errors())) {
    if (!error.known) unknown.emplace_back(error.cause);
    total += error.size;
  }
  const std::string share = ShareOfControl(total, summary);
  const bool is_bound = absl::StrContains(share, ' ');
  const std::string distance = share.empty() ? absl::StrFormat("at an L2 distance of %.2g", total)
                               : is_bound    ? share
                                             : "about " + share;
  return absl::StrCat("The control is ", distance, " from the true optimum",
                      total > 0 ? absl::StrCat(", most of all due to ", largest->cause) : "", ".",
                      unknown.empty() ? "" : absl::StrCat(" Not counted: ", absl::StrJoin(unknown, " and "), "."));
}

std::string TrustSentences(const v1::Job& job) {
  const v1::Summary& summary = job.summary();
  if (job.state() == v1::Job::STATE_FAILED) return "Do not use this control.";
  std::string text =
      summary.has_errors() ? ErrorSentences(summary)
      : job.state() == v1::Job::STATE_CONVERGED
          ? "The errors due to the mesh and the sampling are not known; --set verify=true estimates them."
          : "Its distance from the optimum is not known; a run with --set verify=true estimates it.";
  if (!summary.warnings().empty()) absl::StrAppend(&text, " Mind the ", Count(summary.warnings_size(), "warning"), ".");
  return text;
}

}  // namespace

std::string VerdictText(const v1::Job& job, const std::string& files, bool in_colour) {
  const auto line = [&](const char* label, const char* look, const std::string& text) {
    return absl::StrCat(in_colour ? absl::StrCat("\x1b[", look, "m", label, "\x1b[0m") : label, Printable(text), "\n");
  };
  const char* outcome = job.state() == v1::Job::STATE_CONVERGED ? kBoldGreen
                        : job.state() == v1::Job::STATE_FAILED  ? kBoldRed
                                                                : kBoldYellow;
  return absl::StrCat("\n", line("Result: ", outcome, ResultSentence(job)),
                      line("Trust:  ", kBold, TrustSentences(job)), line("Files:  ", kBold, files));
}

}  // namespace leeway::client
