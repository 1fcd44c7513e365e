#include "formula/symbols.hpp"

#include <algorithm>
#include <array>

#include "text/words.hpp"

namespace ecotone {
namespace {

struct Spelling {
  std::string_view typeset, plain;
};

// clang-format off
constexpr auto spellings = std::to_array<Spelling>({
    {"−", "-"}, {"–", "-"}, {"‐", "-"}, {"‑", "-"}, {"×", "*"}, {"·", "*"}, {"⋅", "*"}, {"∙", "*"}, {"∗", "*"},
    {"÷", "/"}, {"∕", "/"}, {"⁄", "/"}, {"≤", "<="}, {"⩽", "<="}, {"≥", ">="}, {"⩾", ">="}, {"≠", "!="}, {"√", "sqrt"},
    {"\u00a0", " "}, {"\u2009", " "}, {"\u202f", " "}, {"\u2002", " "}, {"\u2003", " "}, {"\u200b", ""},
    {"₀", "0"}, {"₁", "1"}, {"₂", "2"}, {"₃", "3"}, {"₄", "4"}, {"₅", "5"}, {"₆", "6"}, {"₇", "7"}, {"₈", "8"}, {"₉", "9"},
    {"α", "alpha"}, {"β", "beta"}, {"γ", "gamma"}, {"δ", "delta"}, {"ε", "epsilon"}, {"ϵ", "epsilon"}, {"ζ", "zeta"},
    {"η", "eta"}, {"θ", "theta"}, {"ϑ", "theta"}, {"ι", "iota"}, {"κ", "kappa"}, {"λ", "lambda"}, {"μ", "mu"},
    {"µ", "mu"}, {"ν", "nu"}, {"ξ", "xi"}, {"π", "pi"}, {"ρ", "rho"}, {"σ", "sigma"}, {"τ", "tau"}, {"υ", "upsilon"},
    {"φ", "phi"}, {"ϕ", "phi"}, {"χ", "chi"}, {"ψ", "psi"}, {"ω", "omega"}, {"Γ", "Gamma"}, {"Δ", "Delta"},
    {"Θ", "Theta"}, {"Λ", "Lambda"}, {"Ξ", "Xi"}, {"Π", "Pi"}, {"Σ", "Sigma"}, {"Φ", "Phi"}, {"Ψ", "Psi"}, {"Ω", "Omega"}});
constexpr auto superscripts = std::to_array<Spelling>({
    {"⁰", "0"}, {"¹", "1"}, {"²", "2"}, {"³", "3"}, {"⁴", "4"}, {"⁵", "5"}, {"⁶", "6"}, {"⁷", "7"}, {"⁸", "8"}, {"⁹", "9"},
    {"⁻", "-"}});
// clang-format on

}  // namespace

std::string plain_symbols(std::string text) {
  if (std::all_of(text.begin(), text.end(), [](unsigned char byte) { return byte < 0x80; })) return text;
  for (const auto& [typeset, plain] : spellings) replace_all(text, typeset, plain);

  std::string result;
  bool raised = false;
  for (std::string_view rest = text; !rest.empty();) {
    const auto* digit = std::find_if(superscripts.begin(), superscripts.end(),
                                     [&](const Spelling& spelling) { return rest.starts_with(spelling.typeset); });
    const bool is_superscript = digit != superscripts.end();
    if (is_superscript != raised) result += is_superscript ? "^(" : ")";
    raised = is_superscript;
    result += is_superscript ? digit->plain : rest.substr(0, 1);
    rest.remove_prefix(is_superscript ? digit->typeset.size() : 1);
  }
  return raised ? result + ")" : result;
}

}  // namespace ecotone
