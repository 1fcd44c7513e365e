// PETSc's options are obeyed or refused.
#include <gmock/gmock.h>
#include <petscts.h>

#include <list>
#include <set>

#include "petsc/handle.hpp"
#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::HasSubstr;

struct Result {
  Status status = Status::done;
  std::string message;
  double error = HUGE_VAL, steps = 0, first_step = 0, longest_step = 0;
};

/// A cosine is an eigenvector of the grid's Laplacian, so W solves the semi-discrete system and only time errs.
Result run_with(const Overrides& options, const Overrides& settings = {}) {
  std::list<petsc::DefaultOption> scope;
  for (const auto& [name, value] : options) scope.emplace_back(name, value.c_str());
  Result result;
  try {
    Simulation simulation(experiment(R"yaml(
model: {name: custom, reactions: {w: "W^2 - w^2 + (2*cos(2*t) + 0.2*mu*sin(2*t))*cos(pi*x)"}}
define: {W: "1.5 + sin(2*t)*cos(pi*x)", mu: "(16*sin(pi/16))^2"}
domain: {size: [1, 1], cells: [8, 4]}
species: {w: {diffusion: 0.2, initial: W}}
time: {end: 1})yaml",
                                     settings));
    for (const Progress& progress = simulation.integrator.progress(); progress.time < 1; ++result.steps) {
      simulation.integrator.step(1);
      if (result.steps == 0) result.first_step = progress.last_step;
      result.longest_step = std::max(result.longest_step, progress.last_step);
    }
    result.error =
        simulation.largest_error(0, [](const Point& at) { return 1.5 + std::sin(2) * std::cos(pi * at[0]); });
  } catch (const Error& error) {
    result.status = error.status();
    result.message = error.what();
  }
  return result;
}

void expect_refusal(const Overrides& options, const std::string& words, const Overrides& settings = {}) {
  const Result result = run_with(options, settings);
  EXPECT_EQ(result.status, Status::bad_input) << words;
  EXPECT_THAT(result.message, HasSubstr(words));
}

Words registered_types() {
  const char** names = nullptr;
  int count = 0;
  petsc::check(TSInitializePackage());
  petsc::check(PetscFunctionListGet(TSList, &names, &count));
  Words types;
  for (int k = 0; k < count && names[k] != nullptr; ++k) types.emplace_back(names[k]);
  petsc::check(PetscFree(names));
  return types;
}

/// Whether the last option is accepted, with error control or with a fixed step. If so the answer must be right, and
/// if not the refusal must name it.
bool is_right_or_refused(const Overrides& choice) {
  const std::string words = choice.back().first + " " + choice.back().second;
  bool is_accepted = false;
  for (const bool has_step : {false, true}) {
    Overrides options = choice;
    if (has_step) options.emplace_back("-ts_dt", "0.002");
    const Result result = run_with(options);
    is_accepted = is_accepted || result.status == Status::done;
    if (result.status != Status::done) {
      EXPECT_EQ(result.status, Status::bad_input) << words;
      EXPECT_THAT(result.message, HasSubstr(words));
      continue;
    }
    // At first order the error is about the step, or the root of the tolerance.
    EXPECT_LT(result.error, 2e-3) << words;
    EXPECT_LT(result.steps, 3000) << words;
  }
  return is_accepted;
}

TEST(PetscOptions, EveryTypeIsRightOrRefusedByName) {
  std::set<std::string> accepted{"stabilized"};
  const Words types = registered_types();
  EXPECT_GE(types.size(), 20);
  for (const std::string& type : types) {
    if (is_right_or_refused({{"-ts_type", type}})) accepted.insert(type);
  }
  EXPECT_THAT(accepted, testing::ElementsAre("alpha", "arkimex", "bdf", "beuler", "cn", "euler", "rk", "rosw", "ssp",
                                             "stabilized", "theta"));
}

TEST(PetscOptions, EveryTableauIsRightOrRefusedByName) {
  const auto count_accepted = [](const std::string& type, const std::string& option, const Words& names) {
    return std::ranges::count_if(names, [&](const std::string& name) {
      return is_right_or_refused({{"-ts_type", type}, {option, name}});
    });
  };
  EXPECT_EQ(count_accepted("rk", "-ts_rk_type",
                           {"1fe", "2a", "2b", "3", "3bs", "4", "5f", "5dp", "5bs", "6vr", "7vr", "8vr"}),
            12);
  EXPECT_EQ(count_accepted("arkimex", "-ts_arkimex_type",
                           {"1bee", "a2", "l2", "ars122", "2c", "2d", "2e", "prssp2", "3", "bpr3", "ars443", "4", "5"}),
            13);
  EXPECT_EQ(count_accepted("rosw", "-ts_rosw_type",
                           {"2m", "2p", "ra3pw", "ra34pw2", "rodas3", "sandu3", "assp3p3s1c", "lassp3p4s2c",
                            "llssp3p4s2c", "ark3", "theta1", "theta2", "grk4t", "shamp4", "veldd4", "4l"}),
            12);
  EXPECT_EQ(count_accepted("ssp", "-ts_ssp_type", {"rks2", "rks3", "rk104"}), 3);
  EXPECT_EQ(count_accepted("bdf", "-ts_bdf_order", {"1", "2", "3", "4", "5", "6"}), 6);
}

TEST(PetscOptions, AMethodWithoutErrorControlTakesTheGivenStep) {
  for (const char* name : {"-ts_dt", "-ts_time_step"}) {
    const Result coarse = run_with({{"-ts_type", "rk"}, {"-ts_rk_type", "4"}, {name, "0.01"}});
    const Result fine = run_with({{"-ts_type", "rk"}, {"-ts_rk_type", "4"}, {name, "0.005"}});
    EXPECT_EQ(coarse.steps, 100);
    EXPECT_NEAR(std::log2(coarse.error / fine.error), 4, 0.25);
  }
  EXPECT_EQ(run_with({{"-ts_type", "cn"}}, {{"time.step", "0.02"}}).steps, 50);
  EXPECT_EQ(run_with({{"-ts_adapt_type", "none"}, {"-ts_dt", "0.02"}}).steps, 50);
  expect_refusal({{"-ts_type", "beuler"}}, "needs a fixed step");
  expect_refusal({{"-ts_adapt_type", "none"}}, "needs a step");
  EXPECT_THAT(run_with({{"-ts_type", "euler"}, {"-ts_dt", "0.04"}}).message, HasSubstr("unstable"));
}

TEST(PetscOptions, TheFirstAndTheLongestStepAreObeyed) {
  for (const char* type : {"stabilized", "rk", "arkimex", "rosw", "bdf"}) {
    const Result result = run_with({{"-ts_type", type}, {"-ts_dt", "3e-6"}, {"-ts_adapt_dt_max", "0.0037"}});
    EXPECT_EQ(result.first_step, 3e-6) << type;
    EXPECT_LE(result.longest_step, 0.0037) << type;
    EXPECT_GT(result.longest_step, 0.0036) << type;
    EXPECT_LT(result.error, 1e-4) << type;
  }
}

TEST(PetscOptions, OneThatWouldBeIgnoredIsRefused) {
  for (const char* name : {"-ts_adapt_dt_min", "-ts_init_time", "-ts_time_span", "-ts_rk_type", "-ts_adapt_safety",
                           "-ts_arkimex_fully_implicit", "-ts_monitor_nothing", "-snes_lag_jacobian"})
    expect_refusal({{name, "4"}}, name);
  expect_refusal({{"-ts_type", "bdf"}, {"-ts_rk_type", "4"}}, "-ts_rk_type does not apply to -ts_type bdf");
  expect_refusal({{"-ts_type", "theta"}, {"-ts_dt", "0.01"}, {"-ts_theta_theta", "0.2"}}, "-ts_theta_theta");
  expect_refusal({{"-ts_adapt_type", "basic"}}, "time.step", {{"time.step", "0.1"}});
  expect_refusal({{"-ts_type", "rk"}, {"-ts_adapt_safety", "0.5"}}, "a fixed step has none", {{"time.step", "0.01"}});
  expect_refusal({{"-ts_adapt_type", "cfl"}}, "-ts_adapt_type cfl");
  expect_refusal({{"-ts_dt", "0"}}, "-ts_dt needs a positive number");
  expect_refusal({{"-ts_rtol", "tight"}}, "-ts_rtol needs a positive number");
}

TEST(PetscOptions, ASolveThatFailsIsNeverAccepted) {
  const std::vector<Overrides> crippled{{{"-ksp_max_it", "1"}, {"-pc_type", "none"}},
                                        {{"-ksp_type", "preonly"}, {"-pc_type", "jacobi"}},
                                        {{"-ksp_rtol", "0.5"}, {"-pc_type", "jacobi"}}};
  for (const char* method : {"imex", "bdf", "rosenbrock"}) {
    for (const Overrides& options : crippled) {
      SCOPED_TRACE(fmt::format("{} {}", method, options[0].first));
      const Result fixed = run_with(options, {{"time.method", method}, {"time.step", "0.05"}});
      EXPECT_EQ(fixed.status, Status::numerical_failure);
      EXPECT_THAT(fixed.message, HasSubstr("a linear solve did not converge"));
      EXPECT_THAT(run_with(options, {{"time.method", method}}).message, HasSubstr("a linear solve did not converge"));
    }
    EXPECT_LT(run_with({{"-pc_type", "jacobi"}, {"-ksp_rtol", "1e-8"}}, {{"time.method", method}}).error, 5e-4);
  }
  const Result newton = run_with({{"-snes_max_it", "1"}}, {{"time.method", "bdf"}, {"time.step", "0.05"}});
  EXPECT_THAT(newton.message, HasSubstr("the implicit equations could not be solved"));
}

}  // namespace
}  // namespace ecotone
