#include "core/expr/plan.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/lanes/lanes.h"

namespace leeway::expr {
namespace {

// A plan's tables may hold this many numbers (256 MiB), or kTablesPerSite for each site if that is more.
constexpr int64_t kTableBudget = int64_t{1} << 25;
constexpr int64_t kTablesPerSite = 8;
// Each thread's workspace may hold this many entries in lanes, or one for each site if that is more.
constexpr int64_t kWorkspaceBudget = int64_t{1} << 20;

// Entries in lanes that a program's registers share: half of a 32 KiB L1 cache with AVX2.
constexpr int kRegisterEntries = 512;
// Runs are a multiple of this, which is the block of the combination kernel.
constexpr int kShortestRun = 8;

bool IsCombination(Op op) { return op == Op::kCombination || op == Op::kGatheredCombination; }

class Planner {
 public:
  Planner(const Graph& graph, const Domains& domains, bool tabulates_sites)
      : graph_(graph), domains_(domains), tabulates_sites_(tabulates_sites), values_(graph.size()) {}

  // Writes the programs, but fills no table yet.
  void Schedule(int root) {
    const std::vector<int> order = graph_.PostOrder({&root, 1}, [&](const Node& node) { return Inputs(node); });
    for (const int id : order) {
      for (const int input : Inputs(graph_[id])) {
        ++values_[input].uses_left;
        values_[input].is_exported |= DomainOf(input) != DomainOf(id);
      }
    }
    const bool per_site = DomainOf(root) == kPerSite;
    values_[root].is_exported = !per_site;
    for (const int id : order) Emit(id, id == root && per_site);
    if (!per_site) Append(kPerSite, {.output = {Place::kValues}, .inputs = {PlaceOf(root, kPerSite)}});
    LayOutRegisters();
  }

  bool FitsInMemory() const {
    const int64_t sites = domains_.size(kPerSite);
    int64_t numbers = 0;
    for (const PendingTable& table : pending_) numbers += std::ssize(table.nodes) * domains_.size(table.domain);
    return numbers <= std::max(kTableBudget, kTablesPerSite * sites) &&
           plan_.workspace_entries <= std::max(kWorkspaceBudget, sites);
  }

  Plan FillTables() && {
    for (const auto& [domain, instruction, nodes] : pending_) {
      auto table = std::make_shared<const Eigen::MatrixXd>(domains_.Tabulate(graph_, nodes, domain));
      plan_.has_nan_table |= table->hasNaN();
      Attach(std::move(table), plan_.programs[domain].instructions[instruction]);
    }
    for (const Domain domain : {kPerX, kPerY, kPerZ, kPerRegions}) {
      plan_.storage.push_back(domains_.entry_of_site(domain));
    }
    return std::move(plan_);
  }

 private:
  struct Value {
    Place place;
    int uses_left = 0;
    // Whether another domain's program reads it.
    bool is_exported = false;
  };

  struct PendingTable {
    Domain domain;
    size_t instruction;
    std::vector<int> nodes;
  };

  struct Registers {
    int count = 0;
    std::vector<int64_t> free;
  };

  Domain DomainOf(int id) const { return domains_.Of(graph_[id]); }

  bool IsTable(const Node& node) const {
    return !node.is_random() && (tabulates_sites_ || node.op == Op::kCoordinate || domains_.Of(node) != kPerSite);
  }

  // The arguments that are computed at run time.
  std::span<const int> Inputs(const Node& node) const {
    if (IsTable(node)) return {};
    const std::span<const int> arguments = node.arguments;
    return IsCombination(node.op) ? arguments.first(1 + arguments.size() / 2) : arguments;
  }

  void Emit(int id, bool is_result) {
    const Node& node = graph_[id];
    const Domain domain = DomainOf(id);
    if (node.op == Op::kVariable) {
      values_[id].place = {Place::kVariable, node.index};
      return;
    }
    // What runs once per sample can afford libm's accuracy.
    Instruction instruction{.op = node.op, .by_libm = domain == kPerSample && IsTranscendental(node.op)};
    std::vector<int> tabulated;
    if (IsTable(node)) {
      instruction.op = Op::kLoadTable;
      tabulated = {id};
    } else if (node.op == Op::kField) {
      instruction.inputs[1] = {Place::kVariable, node.index};
      Attach(domains_.sites().field_modes(graph_.field_name(node)), instruction);
    } else if (IsCombination(node.op)) {
      const std::span<const int> inputs = Inputs(node);
      instruction.inputs = ReadInputs(node.op, inputs.first(1), domain);
      instruction.inputs[1] = LineUp(inputs.subspan(1));
      instruction.coefficient_stride = domains_.size(DomainOf(inputs[1]));
      tabulated.assign(node.arguments.begin() + std::ssize(inputs), node.arguments.end());
    } else {
      instruction.inputs = ReadInputs(node.op, node.arguments, domain);
    }
    instruction.output = values_[id].place = is_result ? Place{Place::kValues} : Allocate(id);
    if (!tabulated.empty()) pending_.push_back({domain, plan_.programs[domain].instructions.size(), tabulated});
    Append(domain, instruction);
  }

  // Gathers the inputs that the instruction cannot gather itself, and frees the registers that it reads last.
  std::array<Place, 3> ReadInputs(Op op, std::span<const int> inputs, Domain domain) {
    std::array<Place, 3> places;
    std::ranges::transform(inputs, places.begin(), [&](int id) { return PlaceOf(id, domain); });
    if ((op == Op::kAdd || op == Op::kMultiply) && places[0].kind == Place::kGathered &&
        places[1].kind == Place::kGathered) {
      return places;
    }
    std::vector<int64_t> finished;
    for (size_t i = 0; i < inputs.size(); ++i) {
      if (places[i].kind == Place::kGathered) {
        const Place copy = TakeRegister(domain);
        Append(domain, {.output = copy, .inputs = {places[i]}});
        places[i] = copy;
        finished.push_back(copy.offset);
      } else if (places[i].kind == Place::kRegister && --values_[inputs[i]].uses_left == 0) {
        finished.push_back(places[i].offset);
      }
    }
    registers_[domain].free.insert(registers_[domain].free.end(), finished.begin(), finished.end());
    return places;
  }

  // Puts the coefficients one after the other, and returns the first. They are all of one domain.
  Place LineUp(std::span<const int> coefficients) {
    const Domain domain = DomainOf(coefficients.front());
    const int64_t first = plan_.workspace_entries;
    for (const int id : coefficients) {
      const Place place = Reserve(domain == kPerSample ? Place::kUniform : Place::kArray, domains_.size(domain));
      Append(domain, {.output = place, .inputs = {values_[id].place}});
    }
    if (domain == kPerSample) return {Place::kUniform, first};
    return {Place::kGathered, first, domains_.entry_of_site(domain)->data()};
  }

  Place PlaceOf(int id, Domain reader) const {
    const Place& place = values_[id].place;
    if (place.kind != Place::kArray || DomainOf(id) == reader) return place;
    return {Place::kGathered, place.offset, domains_.entry_of_site(DomainOf(id))->data()};
  }

  Place Allocate(int id) {
    const Domain domain = DomainOf(id);
    if (domain == kPerSample) return Reserve(Place::kUniform, 1);
    return values_[id].is_exported ? Reserve(Place::kArray, domains_.size(domain)) : TakeRegister(domain);
  }

  Place Reserve(Place::Kind kind, int64_t entries) {
    return {kind, std::exchange(plan_.workspace_entries, plan_.workspace_entries + entries)};
  }

  Place TakeRegister(Domain domain) {
    Registers& registers = registers_[domain];
    if (registers.free.empty()) return {Place::kRegister, registers.count++};
    const Place place{Place::kRegister, registers.free.back()};
    registers.free.pop_back();
    return place;
  }

  // The programs run one after another, so their registers share the end of the workspace.
  void LayOutRegisters() {
    const int64_t offset = plan_.workspace_entries;
    for (int domain = 0; domain < kDomainCount; ++domain) {
      Program& program = plan_.programs[domain];
      const int count = std::max(registers_[domain].count, 1);
      program.entries = domains_.size(static_cast<Domain>(domain));
      program.run_length = std::max(kRegisterEntries / count / kShortestRun, 1) * kShortestRun;
      program.registers_offset = offset;
      plan_.workspace_entries = std::max(plan_.workspace_entries, offset + count * program.run_length);
    }
  }

  void Attach(std::shared_ptr<const Eigen::MatrixXd> table, Instruction& instruction) {
    instruction.table = table->data();
    instruction.terms = static_cast<int>(table->rows());
    plan_.storage.push_back(std::move(table));
  }

  void Append(Domain domain, const Instruction& instruction) {
    plan_.programs[domain].instructions.push_back(instruction);
  }

  const Graph& graph_;
  const Domains& domains_;
  bool tabulates_sites_;
  std::vector<Value> values_;
  std::array<Registers, kDomainCount> registers_;
  std::vector<PendingTable> pending_;
  Plan plan_;
};

}  // namespace

bool Plan::Run(const double* variables, double* values) const {
  thread_local LaneArray workspace;
  workspace.Resize(workspace_entries);
  bool within_bounds = !has_nan_table;
  for (const Program& program : programs) {
    if (!program.instructions.empty()) within_bounds &= RunProgram(program, {variables, workspace.data(), values});
  }
  return within_bounds;
}

std::optional<Plan> PlanWithTables(const Graph& graph, int root, const Domains& domains) {
  Planner planner(graph, domains, /*tabulates_sites=*/true);
  planner.Schedule(root);
  if (!planner.FitsInMemory()) return std::nullopt;
  return std::move(planner).FillTables();
}

Plan PlanWithoutTables(const Graph& graph, int root, const Domains& domains) {
  Planner planner(graph, domains, /*tabulates_sites=*/false);
  planner.Schedule(root);
  return std::move(planner).FillTables();
}

}  // namespace leeway::expr
