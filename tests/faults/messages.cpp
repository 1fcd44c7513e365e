// MPI calls that fail, through MPI's profiling interface.
#include <mpi.h>

#include "fault.hpp"

using faults::strikes;

int MPI_Allreduce(const void* from, void* into, int count, MPI_Datatype type, MPI_Op operation, MPI_Comm comm) {
  return strikes(__func__) ? MPI_ERR_INTERN : PMPI_Allreduce(from, into, count, type, operation, comm);
}

int MPI_Waitall(int count, MPI_Request* requests, MPI_Status* statuses) {
  return strikes(__func__) ? MPI_ERR_INTERN : PMPI_Waitall(count, requests, statuses);
}

int MPI_Send(const void* from, int count, MPI_Datatype type, int peer, int tag, MPI_Comm comm) {
  return strikes(__func__) ? MPI_ERR_INTERN : PMPI_Send(from, count, type, peer, tag, comm);
}

int MPI_Comm_split(MPI_Comm comm, int colour, int key, MPI_Comm* part) {
  return strikes(__func__) ? MPI_ERR_INTERN : PMPI_Comm_split(comm, colour, key, part);
}
