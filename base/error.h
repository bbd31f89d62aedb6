#pragma once

#include <stdexcept>

namespace bacos {

// Something could not be done: a disk is full, a node does not answer. Exit 1.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

// Bad input or usage. The message names the file, the place and the cause. Exit 2.
class InputError : public Error {
 public:
  using Error::Error;
};

// A valid request that would be unsafe, or that the present state forbids. Exit 1.
class Refusal : public Error {
 public:
  using Error::Error;
};

}  // namespace bacos
