#include <gtest/gtest.h>

#include "ecotone/ecotone.hpp"

int main(int count, char** words) {
  testing::InitGoogleTest(&count, words);
  const ecotone::Session session;
  return RUN_ALL_TESTS();
}
