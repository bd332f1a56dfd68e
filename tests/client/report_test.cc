// The parts of a report: text that stays text, axes, pictures of fields, and the problem as YAML.
#include <google/protobuf/util/message_differencer.h>

#include <array>
#include <cmath>
#include <filesystem>
#include <functional>
#include <random>

#include "absl/strings/match.h"
#include "client/problem/problem_file.h"
#include "client/report/axis.h"
#include "client/report/field.h"
#include "client/report/job_report.h"
#include "client/report/markup.h"
#include "client/report/problem_yaml.h"
#include "tests/support/status.h"

namespace leeway::client {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Key;
using ::testing::Not;

// The unit square in 2 n^2 triangles.
v1::Solution UnitSquareMesh(int n) {
  v1::Solution mesh;
  mesh.set_dimension(2);
  mesh.set_space(v1::CONTROL_SPACE_NODAL);
  for (int j = 0; j <= n; ++j) {
    for (int i = 0; i <= n; ++i) {
      mesh.add_vertices(1.0 * i / n);
      mesh.add_vertices(1.0 * j / n);
      const int v = j * (n + 1) + i;
      if (i == n || j == n) continue;
      for (const int vertex : {v, v + 1, v + n + 2, v, v + n + 2, v + n + 1}) mesh.add_cells(vertex);
    }
  }
  return mesh;
}

// The unit cube in 6 n^3 tetrahedra.
v1::Solution UnitCubeMesh(int n) {
  v1::Solution mesh;
  mesh.set_dimension(3);
  const int m = n + 1;
  for (int v = 0; v < m * m * m; ++v) {
    const std::array<int, 3> at = {v % m, v / m % m, v / m / m};
    for (const int index : at) mesh.add_vertices(1.0 * index / n);
    if (std::ranges::max(at) == n) continue;
    std::array<int, 3> steps = {1, m, m * m};
    do {
      for (const int offset : {0, steps[0], steps[0] + steps[1], 1 + m + m * m}) mesh.add_cells(v + offset);
    } while (std::next_permutation(steps.begin(), steps.end()));
  }
  return mesh;
}

std::vector<double> AtVerticesOf(const v1::Solution& mesh, const std::function<double(const double*)>& function) {
  std::vector<double> values(mesh.vertices_size() / mesh.dimension());
  for (size_t i = 0; i < values.size(); ++i) values[i] = function(mesh.vertices().data() + i * mesh.dimension());
  return values;
}

// The most levels by which a pixel differs from `expected` of its centre, in a picture of the unit square.
double WorstLevelError(const Raster& raster, const ColourScale& scale,
                       const std::function<double(double, double)>& expected) {
  double worst = 0;
  for (int row = 0; row < raster.height; ++row) {
    for (int column = 0; column < raster.width; ++column) {
      const double value = expected((column + 0.5) / raster.width, 1 - (row + 0.5) / raster.height);
      const uint8_t level = raster.pixels[row * raster.width + column];
      if (level < kFirstLevel || level > kLastLevel) return INFINITY;
      worst = std::max(worst, std::abs(level - scale.Level(value)));
    }
  }
  return worst;
}

std::vector<std::string> LabelsOf(const std::vector<Tick>& ticks) {
  std::vector<std::string> labels(ticks.size());
  std::ranges::transform(ticks, labels.begin(), &Tick::label);
  return labels;
}

TEST(Escape, KeepsMarkupControlCharactersAndBadUtf8AsText) {
  EXPECT_EQ(Escape("<a href=\"x\">&'"), "&lt;a href=&quot;x&quot;&gt;&amp;&#39;");
  EXPECT_EQ(Escape(absl::string_view("a\0\x1b\n\xFF\xEF\xBF\xBF", 8)), "a\\x00\\x1b\\x0aÿ\\uffff");
  EXPECT_EQ(Escape("aéb", 2), "a…");
}

TEST(Numeral, IsShortAndHasAnExponentOnlyFarFromOne) {
  EXPECT_EQ(Numeral(-0.0), "0");
  EXPECT_EQ(Numeral(0.1 + 0.2), "0.3");
  EXPECT_EQ(Numeral(999.7), "1000");
  EXPECT_EQ(Numeral(12345.6), "12346");
  EXPECT_EQ(Numeral(-1.5e-7), "-1.5e-7");
  EXPECT_EQ(Numeral(1e100), "1e100");
}

TEST(Axis, LabelsRoundNumbersWhereTheyAre) {
  const std::vector<Tick> ticks = Axis::Linear({-1, 3}).TicksAcross(200);
  EXPECT_THAT(LabelsOf(ticks), ElementsAre("-1", "0", "1", "2", "3"));
  EXPECT_DOUBLE_EQ(ticks[1].share, 0.25);
  EXPECT_THAT(LabelsOf(Axis::Logarithmic({1e-6, 1}).TicksUp(150)), ElementsAre("1e-6", "1e-4", "1e-2", "1"));
  EXPECT_THAT(LabelsOf(Axis::Logarithmic({1, 3}, /*counts=*/true).TicksAcross(350)), ElementsAre("1", "2", "3"));
}

TEST(Axis, HasDistinctLabelsForRangesOfAnySizeAndPlace) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> unit;
  for (int trial = 0; trial < 2000; ++trial) {
    const double low = std::pow(10.0, 560 * unit(random) - 280);
    const Range range{low, low * (1 + std::pow(10.0, 40 * unit(random) - 20))};
    for (const Axis& axis : {Axis::Linear(range), Axis::Linear({-range.max, low}), Axis::Logarithmic(range)}) {
      const std::vector<std::string> labels = LabelsOf(axis.TicksUp(250));
      ASSERT_GE(labels.size(), 2) << range.min << " to " << range.max;
      ASSERT_LE(labels.size(), 12) << range.min << " to " << range.max;
      ASSERT_EQ(std::ranges::adjacent_find(labels), labels.end()) << labels[0];
    }
  }
}

TEST(ColourScale, DivergesAboutZeroWhereValuesHaveBothSigns) {
  const ColourScale scale = ColourScale::For({-1, 3}, ColourMap::kViridis);
  const Palette palette = scale.MakePalette();
  const auto colour = [&](double value) { return palette[std::lround(scale.Level(value))]; };
  EXPECT_GE(std::ranges::min(colour(0)), 0xf4);
  EXPECT_EQ(colour(3), (Rgb{0xb2, 0x18, 0x2b}));
  EXPECT_GT(colour(-1)[2], colour(-1)[0]);
  EXPECT_GT(colour(-1)[0], 0xb0);  // Only a third as deep.
  EXPECT_EQ(ColourScale::For({-1e-17, 3}, ColourMap::kViridis).map, ColourMap::kViridis);
}

TEST(PaintPlane, ShowsALinearFieldWithYUpwardsAndNoGaps) {
  for (const int n : {1, 7, 20, 64}) {  // With 20, the pixels' centres are vertices.
    const v1::Solution mesh = UnitSquareMesh(n);
    const std::vector<double> values = AtVerticesOf(mesh, [](const double* p) { return p[0] + 3 * p[1]; });
    const ColourScale scale{{0, 4}};
    const Raster raster = PaintPlane({mesh, values}, {}, scale, 10, 10);
    EXPECT_LT(WorstLevelError(raster, scale, [](double x, double y) { return x + 3 * y; }), 0.501) << n;
  }
}

TEST(PaintPlane, KeepsCellsFlatAndOutlinesWhatIsNotMeshed) {
  v1::Solution mesh = UnitSquareMesh(1);
  const std::vector<double> values = {0, 1};
  const auto at = [&](int column, int row) {
    return PaintPlane({mesh, values, /*on_cells=*/true}, {}, {{0, 1}}, 10, 10).pixels[10 * row + column];
  };
  EXPECT_EQ(at(5, 5), kFirstLevel);
  EXPECT_EQ(at(4, 4), kLastLevel);
  mesh.mutable_cells()->Truncate(3);
  EXPECT_EQ(at(4, 4), kOutlineLevel);
  EXPECT_EQ(at(2, 2), kOutsideLevel);
}

TEST(PaintPlane, SlicesASolidBetweenAndAlongItsFaces) {
  const v1::Solution mesh = UnitCubeMesh(4);
  const std::array<double, 3> slope = {1, 2, 4};
  const std::vector<double> values = AtVerticesOf(mesh, [](const double* p) { return p[0] + 2 * p[1] + 4 * p[2]; });
  const ColourScale scale{{0, 7}};
  for (const Plane& plane : {Plane{0, 0.3}, Plane{1, 0.5}, Plane{2, 0.74}, Plane{2, 0.25}}) {
    const auto expected = [&](double across, double up) {
      return slope[plane.across()] * across + slope[plane.up()] * up + slope[plane.normal] * plane.position;
    };
    EXPECT_LT(WorstLevelError(PaintPlane({mesh, values}, plane, scale, 30, 30), scale, expected), 0.501);
  }
}

TEST(MostTellingPlanes, FindsASpotOffTheMiddleAndOtherwiseTakesTheMiddle) {
  const v1::Solution mesh = UnitCubeMesh(10);
  const std::array<double, 3> spot = {0.2, 0.9, 0.7};
  const std::vector<double> spike = AtVerticesOf(
      mesh, [&](const double* p) { return std::hypot(p[0] - spot[0], p[1] - spot[1], p[2] - spot[2]) < 0.01; });
  const std::vector<double> level(spike.size(), 40);
  for (const int normal : {0, 1, 2}) {
    EXPECT_NEAR(MostTellingPlanes({mesh, spike})[normal].position, spot[normal], 0.05);
    EXPECT_EQ(MostTellingPlanes({mesh, level})[normal].position, 0.5);
  }
}

TEST(ProblemYaml, ReadsBackAsTheSameProblemForEveryExample) {
  int examples = 0;
  for (const auto& entry : std::filesystem::directory_iterator("examples")) {
    if (entry.path().extension() != ".yaml") continue;
    ++examples;
    const auto file = ProblemFile::Load(entry.path(), {"method={admm: {rule: safe}}", "seed=0", "constants.big=1e300",
                                                       "monitor.reference=[1, -2.5]", "verify=true"});
    ASSERT_TRUE(file.ok()) << file.status();
    const auto again = ProblemFile::Parse(ProblemYaml(file->problem()), entry.path(), {});
    ASSERT_TRUE(again.ok()) << again.status();
    EXPECT_TRUE(google::protobuf::util::MessageDifferencer::Equals(file->problem(), again->problem())) << entry.path();
  }
  EXPECT_GT(examples, 5);
}

TEST(ProblemYaml, QuotesWhatYamlWouldMisread) {
  for (const char* text : {"a: b # c", "null", "~", "- x", "*x", " x ", "\"\\", "a\nb\t\x01\u0085\u202e", "{", "é"}) {
    v1::Problem problem;
    problem.set_name(text);
    problem.mutable_pde()->add_velocity("min(x, y)");
    const auto again = ProblemFile::Parse(ProblemYaml(problem), "p.yaml", {});
    ASSERT_TRUE(again.ok()) << again.status();
    EXPECT_EQ(again->problem().name(), text);
    EXPECT_THAT(again->problem().pde().velocity(), ElementsAre("min(x, y)"));
  }
}

// Fields that are noise, which no picture can compress.
v1::FetchJobResponse NoisyJob(int cells_per_side, double size) {
  v1::FetchJobResponse fetched;
  v1::Solution& solution = *fetched.mutable_solution() = UnitSquareMesh(cells_per_side);
  std::minstd_rand random(1);
  for (auto* field : {solution.mutable_control(), solution.mutable_target(), solution.mutable_state_mean(),
                      solution.mutable_state_stddev()}) {
    for (int i = 0; i < solution.vertices_size() / 2; ++i) field->Add(size * (random() % 1001 / 500.0 - 1));
  }
  fetched.mutable_job()->set_state(v1::Job::STATE_CONVERGED);
  return fetched;
}

TEST(JobReport, StaysSmallWithAMillionCellsAMillionIterationsAndEndlessText) {
  v1::FetchJobResponse fetched = NoisyJob(710, 1);
  const std::string endless(1 << 20, '"');
  fetched.mutable_job()->set_name(endless);
  fetched.mutable_problem()->set_name(endless);
  (*fetched.mutable_problem()->mutable_random())["a"].mutable_uniform();
  for (int i = 0; i < 1000; ++i) fetched.mutable_job()->mutable_summary()->add_warnings(endless.substr(0, 5000));
  History history;
  for (int i = 1; i <= 1'000'000; ++i) history.stationarity.Add(i, 1.0 / i);
  const Report report = JobReport(fetched, history);
  EXPECT_EQ(report.figures.size(), 5);
  EXPECT_LT(report.html.size(), 5'000'000);
}

TEST(JobReport, HasOnlyFiniteNumbersWhateverTheSizeOfTheValues) {
  for (const double size : {0.0, 5e-324, 1e-300, 1.0, 1.7e308}) {
    v1::FetchJobResponse fetched = NoisyJob(2, size);
    History history;
    for (int i = 1; i <= 100; ++i) {
      history.stationarity.Add(i, i % 2 * size);
      history.objective.Add(i, i % 2 == 0 ? size : -size);
      fetched.mutable_solution()->add_tracking_after(size);
    }
    for (const auto& [name, svg] : JobReport(fetched, history).figures) {
      for (const char* word : {"nan,", "nan\"", "nan<", "nan ", "inf,", "inf\"", "inf<", "inf "}) {
        EXPECT_FALSE(absl::StrContains(svg, word)) << name << " of size " << size;
      }
    }
  }
}

TEST(JobReport, MarksZerosOnALogAxisAndPassesOverWhatWasNotMeasured) {
  History history;
  v1::Metrics metrics;
  for (const double stationarity : {1.0, -1.0, 0.0}) {
    metrics.set_iteration(metrics.iteration() + 1);
    metrics.clear_stationarity();
    if (stationarity >= 0) metrics.set_stationarity(stationarity);
    history.Add(metrics);
  }
  EXPECT_EQ(history.stationarity.points().size(), 2);
  const Report report = JobReport(NoisyJob(1, 1), history);
  EXPECT_THAT(report.html, HasSubstr("A ring on the lower edge is exactly 0."));
  EXPECT_THAT(report.figures, Not(::testing::Contains(Key("objective"))));
}

TEST(JobReport, GivesTheReducedBasisAndKeepsAServersWordsAsText) {
  v1::FetchJobResponse fetched = NoisyJob(1, 1);
  v1::Summary& summary = *fetched.mutable_job()->mutable_summary();
  summary.mutable_reduced_basis()->set_size(17);
  for (std::string* text : {fetched.mutable_job()->mutable_id(), fetched.mutable_job()->mutable_reason(),
                            summary.mutable_method(), summary.mutable_choices(), summary.add_warnings(),
                            summary.mutable_errors()->mutable_advice(), summary.mutable_errors()->add_notes()}) {
    *text = "`<script>`\xFF\x01`";
  }
  const std::string html = JobReport(fetched, {}).html;
  EXPECT_THAT(html, HasSubstr("17 vectors"));
  for (const char* raw : {"<script", "\xFF", "\x01"}) EXPECT_THAT(html, Not(HasSubstr(raw)));
}

}  // namespace
}  // namespace leeway::client
