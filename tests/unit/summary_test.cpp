// What the terminal shows of thousands of patches.
#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>

#include "ecotone/ecotone.hpp"

namespace ecotone {
namespace {

constexpr std::size_t patches = 3000;

void expect_summary(const std::string& text, std::initializer_list<const char*> parts) {
  EXPECT_LT(std::ranges::count(text, '\n'), 40) << text;
  for (const char* part : parts) EXPECT_NE(text.find(part), std::string::npos) << part << " is not in\n" << text;
}

TEST(Summary, ShowsTheOneDisagreement) {
  Verification result;
  for (std::size_t patch = 1; patch <= patches; ++patch)
    result.checks.push_back({"rate", 1.0, 1.0, Check::Status::agrees, "", patch});
  result.checks[2500] = {"rate", 1.0, -7.0, Check::Status::disagrees, "", 2501};
  expect_summary(to_text(result), {"2999 agree, 1 disagree", "patch 2501: rate  1  -7  disagrees"});
}

TEST(Summary, GivesTheRangeOfThresholdsAndAllThatHaveNoPatch) {
  Thresholds result;
  for (std::size_t patch = 1; patch <= patches; ++patch) {
    result.thresholds.push_back({static_cast<double>(patch), 0, Threshold::Kind::permanence, "invasion", patch});
  }
  result.notes = {"a caveat"};
  result.thresholds.push_back({9999, 0, Threshold::Kind::hopf, "everywhere"});
  expect_summary(to_text(result), {"9999  hopf  everywhere", "1       1501    3000", "Note: a caveat"});
}

TEST(Summary, CountsEigenvaluesBySignAndListsTheBest) {
  Eigenvalues result;
  for (std::size_t k = 0; k < patches; ++k) result.patches.push_back({static_cast<double>(k) - 1000, 0, 1.5, {}});
  result.sensitivity = {{"define.a", -0.25}, {"define.b", std::nan("")}};
  expect_summary(to_text(result), {"in 1998 of the 3000 patches, dies out in 999, and 3 are too close",
                                   "sigma1 of patch 3000", "-0.25", "none"});
  EXPECT_NE(to_json(result).find("\"define.b\": null"), std::string::npos);
}

}  // namespace
}  // namespace ecotone
