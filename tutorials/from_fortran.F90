! Solves a system whose diagonal is zero, from Fortran.
! With -dll_append and options, a Fortran program needs no change at all.
! This one links the library and uses its module.
program from_fortran
#include <petsc/finclude/petscksp.h>
  use petscksp
  use robustpc
  implicit none

  PetscInt, parameter :: n = 100
  PetscScalar, parameter :: one = 1, large = 4
  PetscReal, parameter :: tolerance = 1e-8
  PetscErrorCode :: ierr
  PetscMPIInt :: rank
  PetscInt :: i, first, last, row
  PetscReal :: error
  integer :: verdict
  Mat :: A
  Vec :: x, b
  KSP :: ksp
  PC :: pc

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  PetscCallA(RobustPCInitializePackage(ierr))

  ! Row i holds 4 and 1, one and three places to the right of the diagonal, cyclically.
  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do i = first, last - 1
    PetscCallA(MatSetValue(A, i, mod(i + 1, n), large, INSERT_VALUES, ierr))
    PetscCallA(MatSetValue(A, i, mod(i + 3, n), one, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatCreateVecs(A, x, b, ierr))
  PetscCallA(VecSet(x, one, ierr))
  PetscCallA(MatMult(A, x, b, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, PCILUTP, ierr))
  PetscCallA(RobustPCSetDropTolerance(pc, tolerance, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, x, ierr))

  PetscCallA(RobustPCGetVerdict(pc, verdict, row, ierr))
  PetscCallA(VecShift(x, -one, ierr))
  PetscCallA(VecNorm(x, NORM_INFINITY, error, ierr))
  if (rank == 0) print '(a, l1, a, l1)', 'stable: ', verdict == ROBUSTPC_VERDICT_STABLE, &
    ', error below 1e-6: ', error < 1e-6

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(x, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program

!/*TEST
!
!  test:
!    suffix: linked
!
!TEST*/
