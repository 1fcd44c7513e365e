#include <slepcsys.h>

#include "ecotone/ecotone.hpp"
#include "hdf5/file.hpp"
#include "petsc/collective.hpp"
#include "petsc/handle.hpp"

namespace ecotone {

Session::Session(const std::vector<std::string>& petsc_options) : arguments_{"ecotone", "-no_signal_handler"} {
  hdf5::start();
  int started = 0;
  check_mpi(MPI_Initialized(&started), "MPI_Initialized");
  owns_mpi_ = started == 0;
  if (owns_mpi_) check_mpi(MPI_Init(nullptr, nullptr), "MPI_Init");
  owns_slepc_ = SlepcInitializeCalled == PETSC_FALSE;
  arguments_.insert(arguments_.end(), petsc_options.begin(), petsc_options.end());
  for (auto& argument : arguments_) pointers_.push_back(argument.data());
  int count = static_cast<int>(pointers_.size());
  pointers_.push_back(nullptr);
  char** values = pointers_.data();
  petsc::check(owns_slepc_ ? SlepcInitialize(&count, &values, nullptr, nullptr)
                           : PetscOptionsInsertArgs(nullptr, count - 2, values + 2));
}

Session::~Session() {
  if (owns_slepc_) SlepcFinalize();
  if (owns_mpi_) check_mpi(MPI_Finalize(), "MPI_Finalize");
}

}  // namespace ecotone
