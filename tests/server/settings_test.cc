// Flags, addresses, control groups, and the checks on messages.
#include <filesystem>
#include <fstream>

#include "leeway/v1/results.pb.h"
#include "server/guard.h"
#include "server/machine.h"
#include "server/options.h"
#include "tests/support/status.h"

namespace leeway::server {
namespace {

using ::testing::HasSubstr;

absl::StatusOr<Options> Parse(const std::vector<std::string>& arguments, const char* token = nullptr) {
  return ParseOptions(arguments, {.cores = 6, .memory_bytes = int64_t{10} << 30}, token);
}

TEST(Options, DefaultsComeFromTheMachine) {
  const Options options = Value(Parse({}));
  EXPECT_EQ(options.listen.ToString(), "127.0.0.1:50551");
  EXPECT_EQ(options.threads, 6);
  EXPECT_EQ(options.limits.memory_bytes, int64_t{8} << 30);
}

TEST(Options, ValuesFollowASpaceOrAnEqualsSign) {
  const Options options = Value(Parse({"--threads=3", "--max-memory", "1.5G", "--listen", "unix:///run/x"}));
  EXPECT_EQ(options.threads, 3);
  EXPECT_EQ(options.limits.memory_bytes, 3 << 29);
  EXPECT_EQ(options.listen.path, "/run/x");
}

TEST(Options, MistakesNameTheFlag) {
  EXPECT_THAT(ErrorOf(Parse({"--thread", "2"})), HasSubstr("did you mean --threads"));
  EXPECT_THAT(ErrorOf(Parse({"--data", "--insecure"})), HasSubstr("--data needs a value"));
  EXPECT_THAT(ErrorOf(Parse({"--insecure=false"})), HasSubstr("--insecure takes no value"));
  for (const std::string flag : {"--threads", "--max-memory", "--max-upload", "--max-queued", "--checkpoint-seconds",
                                 "--log-level", "--token-file"}) {
    for (const char* value : {"-1", "nan", "1e99"}) EXPECT_THAT(ErrorOf(Parse({flag, value})), HasSubstr(flag + ": "));
  }
  for (const char* address :
       {"50551", ":50551", "::1", "127.0.0.1:65536", "127.0.0.1:", "unix:", "http://127.0.0.1:1"}) {
    EXPECT_THAT(ErrorOf(Parse({"--listen", address})), HasSubstr("--listen: ")) << address;
  }
}

TEST(Options, BeyondLoopbackATokenAloneIsNotEnough) {
  for (const char* local : {"127.0.0.2:1", "[::1]:1", "unix:x"}) EXPECT_OK(Parse({"--listen", local}));
  for (const char* open : {"0.0.0.0:1", "[::]:1"}) {
    EXPECT_THAT(ErrorOf(Parse({"--listen", open}, "secret")), HasSubstr("needs TLS"));
    EXPECT_THAT(ErrorOf(Parse({"--metrics-listen", open})), HasSubstr("--insecure"));
    EXPECT_OK(Parse({"--listen", open, "--insecure"}));
  }
}

TEST(Options, APrivateServerIgnoresItsClientsToken) {
  EXPECT_EQ(Value(Parse({"--listen", "unix:x"}, "secret\n")).access.token, "secret");
  EXPECT_EQ(Value(Parse({"--listen", "unix:x", "--exit-with-stdin"}, "secret")).access.token, "");
  EXPECT_THAT(ErrorOf(Parse({}, " \n")), HasSubstr("LEEWAY_TOKEN"));
}

CgroupLimits LimitsIn(const std::map<std::string, std::string>& files) {
  std::string root = ::testing::TempDir() + "cgroupXXXXXX";
  root = std::string(mkdtemp(root.data())) + "/";
  for (const auto& [name, content] : files) {
    std::filesystem::create_directories(std::filesystem::path(root + name).parent_path());
    std::ofstream(root + name) << content << "\n";
  }
  const CgroupLimits limits = ReadCgroupLimits(root + "membership", root);
  std::filesystem::remove_all(root);
  return limits;
}

TEST(Cgroups, TheTightestAncestorCounts) {
  const CgroupLimits limits = LimitsIn({{"membership", "0::/pod/server"},
                                        {"pod/server/memory.max", "max"},
                                        {"pod/server/cpu.max", "150000 100000"},
                                        {"pod/memory.max", "1000"},
                                        {"pod/cpu.max", "max 100000"},
                                        {"memory.max", "2000"}});
  EXPECT_EQ(limits.memory_bytes, 1000);
  EXPECT_EQ(limits.cores, 1.5);
}

TEST(Cgroups, Version1InAContainerIsReadFromTheRoot) {
  const CgroupLimits limits = LimitsIn({{"membership", "4:memory:/docker/abc\n2:cpu,cpuacct:/docker/abc"},
                                        {"memory/memory.limit_in_bytes", "5000"},
                                        {"cpu/cpu.cfs_quota_us", "-1"},
                                        {"cpu/cpu.cfs_period_us", "100000"}});
  EXPECT_EQ(limits.memory_bytes, 5000);
  EXPECT_EQ(limits.cores, std::nullopt);
}

TEST(Guard, FindsANumberThatIsNotFiniteAtAnyDepth) {
  v1::Summary summary;
  summary.mutable_benefit()->mutable_tracking_after()->set_q99(INFINITY);
  EXPECT_THAT(ErrorOf(MakePresentable(summary)), HasSubstr("q99"));
  v1::Solution solution;
  solution.add_state_mean(1);
  EXPECT_OK(MakePresentable(solution));
  solution.add_state_mean(NAN);
  EXPECT_THAT(ErrorOf(MakePresentable(solution)), HasSubstr("state_mean"));
}

TEST(Guard, MendsTextThatIsNotUtf8) {
  v1::Description description;
  description.add_regions("W\xE4rme, Wärme, \xC0\x80, \xED\xA0\x80, 𝜋, \xF0\x9D");
  EXPECT_OK(MakePresentable(description));
  EXPECT_EQ(description.regions(0), "W?rme, Wärme, ??, ???, 𝜋, ??");
}

TEST(Guard, CountsARequestsPartsBeforeItIsParsed) {
  std::string one_more_actuator("\x1A\x00", 2);
  std::string bytes;
  for (int i = 0; i < kMaxRequestParts; ++i) bytes += one_more_actuator;
  v1::Control control;
  EXPECT_OK(ParseRequest(bytes, control));
  EXPECT_TRUE(absl::IsResourceExhausted(ParseRequest(bytes + one_more_actuator, control)));
  EXPECT_TRUE(absl::IsInvalidArgument(ParseRequest("\x1A\x05x", control)));
}

}  // namespace
}  // namespace leeway::server
