#pragma once

#include <petscksp.h>

#include <span>
#include <string>
#include <utility>
#include <vector>

namespace ecotone::petsc {

/// Turns an error code into an `Error` that carries PETSc's message.
void check(PetscErrorCode code);

/// While it lives, PETSc keeps its errors for `check` in place of printing a trace on every rank.
class QuietErrors {
 public:
  QuietErrors();
  QuietErrors(const QuietErrors&) = delete;
  QuietErrors& operator=(const QuietErrors&) = delete;
  ~QuietErrors();
};

/// Owns a PETSc object.
template <class Object, PetscErrorCode (*destroy)(Object*)>
class Handle {
 public:
  Handle() = default;
  Handle(Handle&& other) noexcept : object_(std::exchange(other.object_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Handle() { destroy(&object_); }

  operator Object() const { return object_; }
  /// Where a PETSc constructor puts its result.
  Object* put() {
    destroy(&object_);
    return &object_;
  }

 private:
  Object object_ = nullptr;
};

using Vector = Handle<Vec, VecDestroy>;
using Matrix = Handle<Mat, MatDestroy>;
using LinearSolver = Handle<KSP, KSPDestroy>;

/// A vector over the caller's storage, which must outlive it.
Vector wrap(MPI_Comm comm, std::span<double> values, int block_size = 1);

/// This rank's entries of a vector, for as long as it lives.
template <class Scalar>
class Entries : public std::span<Scalar> {
 public:
  explicit Entries(Vec vector) : vector_(vector) {
    PetscInt size = 0;
    check(VecGetLocalSize(vector, &size));
    if constexpr (std::is_const_v<Scalar>) {
      check(VecGetArrayRead(vector, &data_));
    } else {
      check(VecGetArray(vector, &data_));
    }
    std::span<Scalar>::operator=({data_, static_cast<std::size_t>(size)});
  }
  Entries(const Entries&) = delete;
  Entries& operator=(const Entries&) = delete;
  ~Entries() {
    if constexpr (std::is_const_v<Scalar>) {
      VecRestoreArrayRead(vector_, &data_);
    } else {
      VecRestoreArray(vector_, &data_);
    }
  }

 private:
  Vec vector_;
  Scalar* data_ = nullptr;
};

/// The value of a command-line option, empty if it was not given.
std::string option(const char* name);

/// Sets an option for as long as it lives, unless the user gave it: some settings have no other way in.
class DefaultOption {
 public:
  DefaultOption(std::string name, const char* value);
  DefaultOption(const DefaultOption&) = delete;
  DefaultOption& operator=(const DefaultOption&) = delete;
  ~DefaultOption();

 private:
  std::string name_;
  bool added_;
};

}  // namespace ecotone::petsc
