#include "absl/synchronization/notification.h"
#include "base/abandonable.h"
#include "base/bytes.h"
#include "base/names.h"
#include "tests/support/status.h"

namespace leeway {
namespace {

TEST(Names, NearestForgivesSwapsAndCase) {
  const std::vector<std::string> valid = {"diffusion", "reaction", "source"};
  EXPECT_EQ(NearestName("difusoin", valid), "diffusion");
  EXPECT_EQ(NearestName("SOURCE", valid), "source");
  EXPECT_EQ(NearestName("x", {}), "");
}

TEST(Names, QuoteEscapesControlCharactersAndCutsLongText) {
  EXPECT_EQ(Quote("a\nb"), R"("a\nb")");
  EXPECT_LT(Quote(std::string(10000, 'a')).size(), 130);
}

TEST(KeyErrors, TheInnermostKeyWins) {
  const absl::Status status = AtKey("pde", AtKey("pde.gain", absl::InvalidArgumentError("is empty")));
  EXPECT_EQ(status.message(), "pde.gain: is empty");
  EXPECT_EQ(KeyOf(status), "pde.gain");
}

TEST(KeyErrors, OtherErrorsPassUnchanged) {
  EXPECT_EQ(AtKey("pde", absl::CancelledError("interrupted")), absl::CancelledError("interrupted"));
}

TEST(Abandonable, ReturnsWhileTheWorkIsStillStuck) {
  Interrupt interrupt;
  const auto released = std::make_shared<absl::Notification>();
  const auto stuck = [&interrupt, released](const Interrupt&) {
    interrupt.Request();
    released->WaitForNotification();
    return 1;
  };
  EXPECT_TRUE(absl::IsCancelled(ComputeAbandonable<int>(interrupt, /*takes_long=*/true, stuck).status()));
  released->Notify();
}

TEST(Abandonable, PassesOnResultsAndExceptions) {
  EXPECT_EQ(Value(ComputeAbandonable<int>(Interrupt::Never(), true, [](const Interrupt&) { return 7; })), 7);
  EXPECT_THROW(RunAbandonable(Interrupt::Never(), [](const Interrupt&) { throw std::bad_alloc(); }).IgnoreError(),
               std::bad_alloc);
}

TEST(Bytes, AreWrittenInPowersOf1024) {
  EXPECT_EQ(ParseBytes("2KiB"), 2048);
  EXPECT_EQ(ParseBytes("100"), 100);
  EXPECT_EQ(ParseBytes("G"), std::nullopt);
  EXPECT_EQ(FormatBytes(1536), "1.5 KiB");
  EXPECT_EQ(FormatBytes(3 << 29), "1.5 GiB");
  EXPECT_EQ(FormatBytes(INT64_MAX), "8 EiB");
}

}  // namespace
}  // namespace leeway
