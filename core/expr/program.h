// Straight-line programs on arrays in lanes, and their interpreter.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/expr/operation.h"

namespace leeway::expr {

// Where an instruction finds, or puts, the value for entry i of its program's domain. Offsets count entries in lanes.
struct Place {
  enum Kind {
    kUniform,   // workspace[offset]
    kArray,     // workspace[offset + i]
    kGathered,  // workspace[offset + index[i]]; for kCopy, both inputs of kAdd or kMultiply, and coefficients
    kRegister,  // register number `offset`, which holds the current run of entries
    kVariable,  // variables[offset]
    kValues,    // values[i]
  };

  Kind kind = kUniform;
  int64_t offset = 0;
  const int32_t* index = nullptr;
};

// A combination adds, to inputs[0], the table's rows times the `terms` coefficients that start at inputs[1]. kField is
// the same without inputs[0].
struct Instruction {
  Op op = Op::kCopy;
  Place output;
  std::array<Place, 3> inputs;
  // For a combination, kField and kLoadTable: `terms` plain numbers for each entry.
  const double* table = nullptr;
  int terms = 0;
  // The entries from one coefficient of a combination to the next.
  int64_t coefficient_stride = 1;
  // Calls libm lane by lane even where there is a vector version.
  bool by_libm = false;
};

// All instructions are applied to one run of entries before the next, so that the registers stay in the L1 cache.
struct Program {
  std::vector<Instruction> instructions;
  int64_t entries = 0;
  int run_length = 1;
  // Where the registers start in the workspace.
  int64_t registers_offset = 0;
};

struct Memory {
  const double* variables;
  double* workspace;
  double* values;
};

// False if a kBoundedExp was out of bounds.
bool RunProgram(const Program& program, const Memory& memory);

// On arrays in lanes.
void ReplaceNonFinite(const double* replacements, int64_t entries, double* values);

}  // namespace leeway::expr
