#include "client/commands/command_line.h"

#include <CLI/CLI.hpp>
#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <iterator>
#include <string>
#include <vector>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "base/names.h"
#include "base/version.h"
#include "client/commands/completion.h"
#include "client/commands/run.h"
#include "client/io/console.h"
#include "client/problem/schema.h"
#include "leeway/v1/method.pb.h"

namespace leeway::client {
namespace {

constexpr int kMostThreads = 4096;
constexpr int kMostRuns = 10000;
constexpr double kLargestCount = 1e15;

constexpr char kFooter[] = R"(Examples:
  leeway init
  leeway solve problem.yaml --out results
  leeway solve problem.yaml --set method=admm --set stop.iterations=200
`leeway COMMAND --help` has an example of each command.

Exit status: 0 done, 1 the job failed, 2 bad input or usage, 3 the server is unreachable or refuses the credentials.)";

// Rewrites the number in plain digits, so that 1e3 is 1000 and 010 is 10.
CLI::Validator WholeNumber(int64_t least, double most = kLargestCount) {
  const auto rewrite = [=](std::string& text) {
    double value = 0;
    if (!absl::SimpleAtod(text, &value) || value != std::floor(value) || !(value >= least && value <= most)) {
      return absl::StrCat("expected a whole number from ", least, " to ", most, ", not ", Quote(text));
    }
    text = absl::StrCat(static_cast<int64_t>(value));
    return std::string();
  };
  return {rewrite, ""};
}

std::string CheckNotNegative(const std::string& text) {
  double value = 0;
  const bool valid = absl::SimpleAtod(text, &value) && std::isfinite(value) && value >= 0;
  return valid ? "" : absl::StrCat("expected a number that is not negative, not ", Quote(text));
}

// An unset shell variable must not pass for a flag that was left out.
std::string CheckNotEmpty(const std::string& text) { return text.empty() ? "the value is empty" : ""; }

// The words that an option takes, if there are few.
std::vector<std::string> ChoicesOf(const std::string& option) {
  if (option == "--methods") return KeysOf(*v1::Method::descriptor());
  if (option == "SHELL") return ShellNames();
  return option == "TEMPLATE" ? TemplateNames() : std::vector<std::string>();
}

class Grammar {
 public:
  Grammar() {
    app_.set_version_flag("--version", std::string("leeway ") + Version());
    app_.fallthrough();
    app_.option_defaults()->take_last();
    app_.require_subcommand(0, 1);
    AddGlobalFlags();
    AddInit();
    AddProblemCommands();
    AddJobCommands();
    AddCommandsForTools();
    app_.footer(kFooter);
  }

  int Run(int argc, char** argv) {
    // CLI11 takes the words last first. `leeway help solve` is `leeway solve --help`.
    std::vector<std::string> words(std::reverse_iterator(argv + argc), std::reverse_iterator(argv + std::min(argc, 1)));
    if (!words.empty() && words.back() == "help") {
      words.pop_back();
      words.insert(words.begin(), "--help");
    }
    try {
      app_.parse(words);
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& error) {
      return RefuseUsage(error.what());
    }
    if (app_.get_subcommands().empty()) {
      Tell(app_.help());
      return kExitBadInput;
    }
    return RunCommand(chosen_, options_);
  }

 private:
  int RefuseUsage(const std::string& error) {
    const std::vector<CLI::App*> given = app_.get_subcommands();
    const std::vector<std::string> extras = app_.remaining();
    const bool unknown_command = given.empty() && !extras.empty() && !extras[0].starts_with('-');
    Tell(unknown_command ? UnknownName("command", extras[0], names_) : error);
    Tell(absl::StrCat("See `leeway ", given.empty() ? "" : given[0]->get_name() + " ", "--help`."));
    return kExitBadInput;
  }

  static CLI::Option* AddText(CLI::App& app, const char* name, std::string& value, const char* type, const char* help) {
    return app.add_option(name, value, help)->type_name(type)->check(CheckNotEmpty);
  }

  template <class Number>
  static CLI::Option* AddCount(CLI::App& app, const char* name, Number& value, CLI::Validator range, const char* help) {
    return app.add_option(name, value, help)->type_name("N")->transform(std::move(range));
  }

  // CLI11 would read it as a long double, and round twice.
  template <class Number>
  static void AddReal(CLI::App& app, const char* name, Number& value, const char* type, const char* help) {
    const auto store = [&value](const std::string& text) { value = std::strtod(text.c_str(), nullptr); };
    app.add_option_function<std::string>(name, store, help)->type_name(type)->check(CheckNotNegative);
  }

  void AddGlobalFlags() {
    ServerOptions& server = options_.server;
    app_.add_option("--set", options_.overrides, "Replace a value of the problem; null removes it. May repeat")
        ->type_name("KEY=YAML")
        ->take_all()
        ->allow_extra_args(false);
    app_.add_flag("--json", options_.json, "Put JSON alone on standard output");
    app_.add_flag("-q,--quiet", options_.quiet, "Show no progress");
    AddCount(app_, "--threads", options_.threads, WholeNumber(1, kMostThreads), "Threads of the private server");
    AddText(app_, "--server", server.address, "ADDR", "HOST:PORT or unix:PATH")->envname("LEEWAY_SERVER");
    app_.add_flag("--tls", server.tls, "Use TLS, trusting the system's authorities");
    AddText(app_, "--tls-ca", server.tls_ca, "PEM", "Use TLS, trusting this authority");
    AddText(app_, "--tls-cert", server.tls_cert, "PEM", "The client's certificate, for mutual TLS");
    AddText(app_, "--tls-key", server.tls_key, "PEM", "Its private key");
    AddText(app_, "--token-file", server.token_file, "FILE", "The bearer token (default: LEEWAY_TOKEN)");
    app_.add_flag("--insecure", server.insecure, "Allow the token to leave this machine without TLS");
    AddReal(app_, "--retry-seconds", server.retry_seconds, "S", "How long to try a server that was lost (default 30)");
  }

  CLI::App& Add(const char* name, const char* help, const char* example, const Command& command) {
    names_.emplace_back(name);
    CLI::App& app = *app_.add_subcommand(name, help)->group("Commands");
    app.footer(absl::StrCat("Example:\n  leeway ", name, " ", example,
                            "\n\nThe options of `leeway --help`, such as --json and --server, work here too."));
    app.callback([this, command] { chosen_ = command; });
    return app;
  }

  CLI::App& AddOnFile(const char* name, const char* help, const char* example, decltype(Command::run) run) {
    return AddFile(Add(name, help, example, {.run = run, .reads_problem = true, .self_contained = run != Submit}));
  }

  CLI::App& AddFile(CLI::App& app) {
    AddText(app, "FILE", options_.file, "", "The problem, in YAML")->required();
    return app;
  }

  CLI::Option* AddOut(CLI::App& app, const char* help) {
    CLI::Option* out = AddText(app, "--out", options_.out, "DIR", help);
    app.add_flag("--overwrite", options_.overwrite, "Replace an earlier run's files, which else go to DIR/earlier");
    return out;
  }

  CLI::App& AddOnJob(const char* name, const char* help, const char* example, decltype(Command::run) run) {
    CLI::App& app = Add(name, help, example, {run});
    AddText(app, "ID", options_.id, "", "The job's id, as `submit` and `list` print it, or its first characters")
        ->required();
    return app;
  }

  void AddInit() {
    CLI::App& init = Add("init", "Write a commented problem file to start from", "heaters --out oven.yaml",
                         {.run_without_server = Init});
    AddText(init, "TEMPLATE", options_.template_name, "", "One of those below (default: heat)");
    AddText(init, "-o,--out", options_.out, "FILE", "The new file (default: problem.yaml); never one that exists");
    init.footer(absl::StrCat("Templates:\n", TemplateList(), "\n", init.get_footer()));
  }

  void AddProblemCommands() {
    CLI::App& solve = AddOnFile("solve", "Run a problem to the end, showing progress",
                                "examples/sparse-heat.yaml --set objective.l1=0.01 --out results", Solve);
    AddOut(solve, "Write the report, the summary, the control, the history and the state here");

    AddOnFile("check", "Validate a problem, and describe it and its cost", "examples/plate.yaml --gradient", Check)
        .add_flag("--gradient", options_.gradient, "Also run a Taylor test of the gradient");

    CLI::App& evaluate = AddOnFile("evaluate", "Compute the objective and the stationarity of a control",
                                   "examples/sparse-heat.yaml --control results/control.csv", Evaluate);
    AddText(evaluate, "--control", options_.control, "CSV", "The control (default: control.initial)");

    CLI::App& compare = AddOnFile("compare", "Measure several methods against a reference optimum",
                                  "examples/four-heaters.yaml --methods psg,svrg,pgd --runs 5 --out results", Compare);
    compare.add_option("--methods", options_.methods, "The methods' names")
        ->type_name("A,B,C")
        ->delimiter(',')
        ->take_all()
        ->allow_extra_args(false)
        ->required();
    AddCount(compare, "--runs", options_.runs, WholeNumber(1, kMostRuns), "Seeds for each method (default 3)");
    AddCount(compare, "--sample-gradients", options_.sample_gradients, WholeNumber(1),
             "Each run's budget (default: the file's stop, or 30 passes over the rule)");
    AddText(compare, "--reference", options_.reference, "CSV", "The optimum (default: found by auto)");
    AddOut(compare, "Write report.html, compare.csv and compare.json here");

    AddOnFile("submit", "Start a job on a server, and print its id", "examples/cube.yaml --server 127.0.0.1:50551",
              Submit)
        .add_flag("--paused", options_.paused, "Wait for `step` or `resume`");
  }

  void AddJobCommands() {
    CLI::App& step = AddOnJob("step", "Run more iterations of a paused job", "$ID -n 20", Step);
    AddCount(step, "-n,--iterations", options_.steps, WholeNumber(1), "How many (default 1)");

    CLI::App& watch = AddOnJob("watch", "Print a job's iterations until it ends", "$ID --from 100 --json", Watch);
    AddCount(watch, "--from", options_.from, WholeNumber(0), "The first iteration to print (default 1)");
    watch.add_flag("--no-wait", options_.no_wait, "Stop after the iterations so far");

    AddOnJob("status", "Print a job's summary as it is now", "$ID --json", ShowStatus);
    AddOnJob("wait", "Wait for a job to end, and print its summary", "$ID", Wait);
    AddOnJob("pause", "Pause a job", "$ID", Pause);

    CLI::App& resume =
        AddOnJob("resume", "Let a paused job, or one at its limit, go on", "$ID --iterations 5000", Resume);
    AddCount(resume, "--iterations", options_.iterations, WholeNumber(0), "A new limit on all its iterations");
    AddCount(resume, "--sample-gradients", options_.sample_gradients, WholeNumber(0), "A new limit on all its work");
    AddReal(resume, "--tolerance", options_.tolerance, "T", "A new tolerance");
    AddReal(resume, "--seconds", options_.seconds, "S", "A new limit on all its solving time");

    AddOnJob("cancel", "End a job, keeping its latest control", "$ID", Cancel);
    AddOnJob("delete", "End a job and forget it", "$ID", Delete);
    CLI::App& fetch = AddOnJob("fetch", "Write a job's files, running or not", "$ID --out results", Fetch);
    AddOut(fetch, "The folder")->required();
    Add("list", "List the server's jobs", "--server unix:/run/leeway/socket", {List});
    Add("info", "Print the server's version, threads and limits", "--server 127.0.0.1:50551", {ShowInfo});
    Add("health", "Check that a server is serving; needs no credential", "--server 127.0.0.1:50551", {ShowHealth});
  }

  void AddCommandsForTools() {
    AddFile(Add("export", "Print a problem and its files as the API's JSON",
                "examples/plate.yaml --set verify=true > plate.json",
                {.run_without_server = Export, .reads_problem = true}));
    Add("schema", "Print the JSON Schema of a problem file", "> leeway.schema.json",
        {.run_without_server = ShowSchema});
    const auto complete = [this](const Options&) {
      Print(Completion());
      return absl::OkStatus();
    };
    Add("completion", "Print a script that completes commands in the shell", "bash >> ~/.bash_completion",
        {.run_without_server = complete})
        .add_option("SHELL", shell_, "The shell (default bash)")
        ->check(CLI::IsMember(ShellNames()));
  }

  static void AppendParameters(const CLI::App& app, CommandSyntax& syntax) {
    for (const CLI::Option* option : app.get_options()) {
      Parameter& parameter = syntax.parameters.emplace_back();
      for (const std::string& name : option->get_snames()) parameter.flags.push_back("-" + name);
      for (const std::string& name : option->get_lnames()) parameter.flags.push_back("--" + name);
      if (option->get_positional()) {
        parameter.value = option->get_name();
      } else if (option->get_expected_min() > 0) {
        parameter.value = option->get_type_name();
      }
      parameter.choices = ChoicesOf(option->get_name());
    }
  }

  std::string Completion() const {
    CommandSyntax program;
    AppendParameters(app_, program);
    std::vector<CommandSyntax> commands;
    commands.reserve(names_.size());
    for (const std::string& name : names_) {
      commands.push_back({name, program.parameters});
      AppendParameters(*app_.get_subcommand(name), commands.back());
    }
    return CompletionScript(shell_, program, commands);
  }

  CLI::App app_{"Finds the best control for a PDE with uncertain coefficients.", "leeway"};
  Options options_;
  Command chosen_;
  std::string shell_ = "bash";
  std::vector<std::string> names_;
};

}  // namespace

int RunCommandLine(int argc, char** argv) { return Grammar().Run(argc, argv); }

}  // namespace leeway::client
