#pragma once

#include <gmock/gmock.h>

#include <string>

#include "base/error.h"

// Expects the statement to throw that type, with a message that holds the text.
#define EXPECT_ERROR(statement, Type, text) \
  EXPECT_THAT([&] { statement; }, testing::ThrowsMessage<Type>(testing::HasSubstr(text)))
