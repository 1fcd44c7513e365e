#include "stepping/step_options.hpp"

#include <petscts.h>

#include <sstream>

#include "experiment/tolerance_range.hpp"
#include "petsc/handle.hpp"
#include "petsc/versions.hpp"
#include "text/fail.hpp"

namespace ecotone {
namespace {

using petsc::check;

/// Who obeys an option.
enum class Reader { ecotone, any_method, petsc_method, petsc_error_control, nobody };

/// A name that ends in * stands for all that begin so. The first match counts.
struct Rule {
  std::string_view name;
  Reader reader;
  const char* refusal = "";
};

constexpr const char* accepts_errors = "it would accept steps that miss the tolerance";
constexpr const char* accepts_unsolved = "it would accept implicit equations that were not solved";

constexpr std::array rules{
    Rule{"-ts_type", Reader::ecotone},
    Rule{"-ts_rtol", Reader::ecotone},
    Rule{"-ts_atol", Reader::ecotone},
    Rule{petsc::old_step_option, Reader::ecotone},
    Rule{petsc::new_step_option, Reader::ecotone},
    Rule{"-ts_adapt_type", Reader::ecotone},
    Rule{"-ts_adapt_dt_max", Reader::ecotone},
    Rule{"-ts_max_steps", Reader::ecotone},
    Rule{"-ts_max_time", Reader::ecotone},
    Rule{"-ts_final_time", Reader::ecotone},
    Rule{"-ts_view", Reader::ecotone},
    Rule{"-ts_view_solution", Reader::ecotone},
    Rule{"-ts_monitor*", Reader::any_method},
    Rule{"-ts_adapt_safety", Reader::petsc_error_control},
    Rule{"-ts_adapt_reject_safety", Reader::petsc_error_control},
    Rule{"-ts_adapt_clip", Reader::petsc_error_control},
    Rule{"-ts_adapt_scale_solve_failed", Reader::petsc_error_control},
    Rule{"-ts_adapt_time_step_increase_delay", Reader::petsc_error_control},
    Rule{"-ts_adapt_wnormtype", Reader::petsc_error_control},
    Rule{"-ts_adapt_monitor", Reader::petsc_method},
    Rule{"-ts_adapt_dsp_*", Reader::petsc_error_control},
    Rule{petsc::old_rejections_option, Reader::petsc_error_control},
    Rule{petsc::new_rejections_option, Reader::petsc_error_control},
    Rule{"-ts_max_snes_failures", Reader::petsc_error_control},
    Rule{"-ts_rk_type", Reader::petsc_method},
    Rule{"-ts_arkimex_type", Reader::petsc_method},
    Rule{"-ts_rosw_type", Reader::petsc_method},
    Rule{"-ts_bdf_order", Reader::petsc_method},
    Rule{"-ts_theta_theta", Reader::petsc_method},
    Rule{"-ts_theta_endpoint", Reader::petsc_method},
    Rule{"-ts_alpha_radius", Reader::petsc_method},
    Rule{"-ts_ssp_type", Reader::petsc_method},
    Rule{"-ts_adapt_dt_min", Reader::nobody, accepts_errors},
    Rule{"-ts_adapt_always_accept", Reader::nobody, accepts_errors},
    Rule{"-ts_init_time", Reader::nobody, "a run starts at t = 0, or from its checkpoint"},
    Rule{"-ts_exact_final_time", Reader::nobody, "a run always meets its output times exactly"},
    Rule{"-ts_*", Reader::nobody, "Ecotone drives the time steps itself, and would not obey it"},
    Rule{"-snes_convergence_test", Reader::nobody, accepts_unsolved},
    Rule{"-snes_lag_jacobian*", Reader::nobody, accepts_unsolved},
};

const Rule* rule_for(const std::string& option) {
  const auto found = std::ranges::find_if(rules, [&](const Rule& rule) {
    return rule.name.ends_with('*') ? option.starts_with(rule.name.substr(0, rule.name.size() - 1))
                                    : option == rule.name;
  });
  return found != rules.end() ? &*found : nullptr;
}

/// In lower case, which is how PETSc compares them.
Words given_options() {
  char* all = nullptr;
  check(PetscOptionsGetAll(nullptr, &all));
  std::istringstream words(all != nullptr ? all : "");
  check(PetscFree(all));
  Words names;
  for (std::string word; words >> word;) {
    std::ranges::transform(word, word.begin(), [](unsigned char letter) { return std::tolower(letter); });
    if (word.starts_with('-')) names.push_back(word);
  }
  return names;
}

std::optional<double> positive_option(const char* name) {
  PetscBool is_given = PETSC_FALSE;
  check(PetscOptionsHasName(nullptr, nullptr, name, &is_given));
  if (is_given == PETSC_FALSE) return {};
  const std::string text = petsc::option(name);
  const auto value = parse_number(text);
  if (!value || !(*value > 0) || !std::isfinite(*value))
    refuse("the PETSc option {} needs a positive number, not '{}'", name, text);
  return value;
}

std::optional<double> step_option() {
  const auto by_old_name = positive_option(petsc::old_step_option),
             by_new_name = positive_option(petsc::new_step_option);
  if (by_old_name && by_new_name && by_old_name != by_new_name)
    refuse("the PETSc options {} and {} are one option, and they differ", petsc::old_step_option,
           petsc::new_step_option);
  return by_new_name ? by_new_name : by_old_name;
}

}  // namespace

std::optional<std::string> requested_error_control() {
  const std::string type = petsc::option("-ts_adapt_type");
  return type.empty() || type == TSADAPTNONE ? std::nullopt : std::optional(type);
}

StepOptions read_step_options(TimeSettings& settings) {
  for (const std::string& option : given_options()) {
    const Rule* rule = rule_for(option);
    if (rule != nullptr && rule->reader == Reader::nobody)
      refuse("the PETSc option {} is not supported: {}", option, rule->refusal);
  }
  StepOptions options{PetscOptions::obeyed, petsc::option("-ts_type"), step_option()};
  settings.tolerance = positive_option("-ts_rtol").value_or(settings.tolerance);
  if (settings.tolerance < least_tolerance || settings.tolerance > largest_tolerance)
    refuse("the PETSc option -ts_rtol must lie between {} and {}", least_tolerance, largest_tolerance);
  if (const auto floor = positive_option("-ts_atol")) settings.absolute_tolerance = floor;
  options.longest_step = positive_option("-ts_adapt_dt_max").value_or(options.longest_step);

  const auto control = requested_error_control();
  if (control && control != TSADAPTBASIC && control != TSADAPTDSP)
    refuse("the PETSc option -ts_adapt_type {} is not supported; use none, basic or dsp", *control);
  if (control && settings.step)
    refuse("the PETSc option -ts_adapt_type {} asks for error control, which time.step turns off", *control);
  if (settings.step || petsc::option("-ts_adapt_type") == TSADAPTNONE) {
    if (options.first_step) settings.step = options.first_step;
    if (!settings.step) refuse("the PETSc option -ts_adapt_type none needs a step: give -ts_dt or time.step");
  }
  return options;
}

void refuse_options_of_petsc_methods() {
  for (const std::string& option : given_options()) {
    const Rule* rule = rule_for(option);
    const bool asks_for_control = option == "-ts_adapt_type" && requested_error_control();
    if (asks_for_control ||
        (rule != nullptr && (rule->reader == Reader::petsc_method || rule->reader == Reader::petsc_error_control))) {
      refuse(
          "the PETSc option {} does not apply to the method 'stabilized'; choose another with -ts_type or time.method",
          option);
    }
  }
}

void refuse_options_of_error_control() {
  for (const std::string& option : given_options()) {
    if (const Rule* rule = rule_for(option); rule != nullptr && rule->reader == Reader::petsc_error_control)
      refuse("the PETSc option {} tunes the error control, and a fixed step has none", option);
  }
}

void refuse_unread_options(const std::string& type) {
  for (const std::string& option : given_options()) {
    const Rule* rule = rule_for(option);
    if (rule == nullptr || rule->reader == Reader::ecotone) continue;
    PetscBool is_read = PETSC_FALSE;
    check(PetscOptionsUsed(nullptr, option.c_str() + 1, &is_read));
    if (is_read == PETSC_FALSE) refuse("the PETSc option {} does not apply to -ts_type {}", option, type);
  }
}

bool has_solver_options() {
  return std::ranges::any_of(given_options(), [](const std::string& option) {
    return option.starts_with("-ksp_") || option.starts_with("-pc_") || option.starts_with("-snes_");
  });
}

}  // namespace ecotone
