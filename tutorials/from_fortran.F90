! Solves a system whose diagonal is zero, from Fortran.
! With -dll_append and options, a Fortran program needs no change at all. This one links the library and calls it through bind(C).
program from_fortran
#include <petsc/finclude/petscksp.h>
  use petscksp
  use, intrinsic :: iso_c_binding, only: c_int, c_intptr_t
  implicit none

  ! A PC is passed by value, as its component v. An enumeration is an integer(c_int) that counts from 0.
  interface
    integer(c_int) function RobustPCInitializePackage() bind(C, name='RobustPCInitializePackage')
      import
    end function
    integer(c_int) function RobustPCSetDropTolerance(handle, tolerance) bind(C, name='RobustPCSetDropTolerance')
      import
      integer(c_intptr_t), value :: handle
      PetscReal, value :: tolerance
    end function
    integer(c_int) function RobustPCGetVerdict(handle, verdict, row) bind(C, name='RobustPCGetVerdict')
      import
      integer(c_intptr_t), value :: handle
      integer(c_int), intent(out) :: verdict
      PetscInt, intent(out) :: row
    end function
  end interface

  integer(c_int), parameter :: stable = 0
  PetscInt, parameter :: n = 100
  PetscScalar, parameter :: one = 1, large = 4
  PetscReal, parameter :: tolerance = 1e-8
  PetscErrorCode :: ierr
  PetscMPIInt :: rank
  PetscInt :: i, first, last, row
  PetscReal :: error
  integer(c_int) :: verdict
  Mat :: A
  Vec :: x, b
  KSP :: ksp
  PC :: pc

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(MPI_Comm_rank(PETSC_COMM_WORLD, rank, ierr))
  ierr = RobustPCInitializePackage(); CHKERRA(ierr)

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
  PetscCallA(PCSetType(pc, 'ilutp', ierr))
  ierr = RobustPCSetDropTolerance(pc%v, tolerance); CHKERRA(ierr)
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, x, ierr))

  ierr = RobustPCGetVerdict(pc%v, verdict, row); CHKERRA(ierr)
  PetscCallA(VecShift(x, -one, ierr))
  PetscCallA(VecNorm(x, NORM_INFINITY, error, ierr))
  if (rank == 0) print '(a, l1, a, l1)', 'stable: ', verdict == stable, ', error below 1e-6: ', error < 1e-6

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
