! Each way in which the Fortran module passes an argument to C and back.
program fortran
#include <petsc/finclude/petscksp.h>
  use petscksp
  use robustpc
  implicit none

  PetscInt, parameter :: n = 6, limit = 7, two = 2, chosen(2) = [2, 0]
  PetscReal, parameter :: tolerance = 0.25
  PetscScalar, parameter :: one = 1
  PetscErrorCode :: ierr
  PetscInt :: i, count
  PetscInt, pointer :: fields(:)
  PetscReal :: value
  PetscBool :: flag
  integer :: scaling
  character(80) :: text
  character(20), allocatable :: types(:)
  Mat :: A
  IS :: rows, columns
  PC :: pc

  PetscCallA(PetscInitialize(ierr))
  PetscCallA(RobustPCInitializePackage(ierr))
  PetscCallA(RobustPCGetTypes(types, ierr))
  if (types(1) /= PCROBUST .or. .not. any(types == PCBSOR)) error stop 'list of texts'

  PetscCallA(PCCreate(PETSC_COMM_WORLD, pc, ierr))
  PetscCallA(PCSetType(pc, PCABLU, ierr))
  PetscCallA(RobustPCABLUSetFields(pc, two, chosen, ierr))
  PetscCallA(RobustPCABLUGetFields(pc, count, fields, ierr))
  if (size(fields) /= 2 .or. sum(fields) /= 2) error stop 'array'

  PetscCallA(PCSetType(pc, PCILUTP, ierr))
  PetscCallA(RobustPCSetDropTolerance(pc, tolerance, ierr))
  PetscCallA(RobustPCGetDropTolerance(pc, value, ierr))
  if (abs(value - tolerance) > 0) error stop 'real'
  PetscCallA(RobustPCSetFillLimit(pc, limit, ierr))
  PetscCallA(RobustPCGetFillLimit(pc, count, ierr))
  if (count /= limit) error stop 'integer'
  PetscCallA(RobustPCSetReuse(pc, PETSC_TRUE, ierr))
  PetscCallA(RobustPCGetReuse(pc, flag, ierr))
  if (.not. flag) error stop 'true'
  PetscCallA(RobustPCGetReuseOrdering(pc, flag, ierr))
  if (flag) error stop 'false'
  PetscCallA(RobustPCGetScaling(pc, scaling, ierr))
  if (scaling /= ROBUSTPC_SCALING_AUTO) error stop 'enumeration'
  text = 'rcm'
  PetscCallA(RobustPCSetOrdering(pc, text, ierr))
  text = 'something longer'
  PetscCallA(RobustPCGetOrdering(pc, text, ierr))
  if (text /= 'rcm') error stop 'text'

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, n, n, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  do i = 0, n - 1
    PetscCallA(MatSetValue(A, i, n - 1 - i, one, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(PCSetOperators(pc, A, A, ierr))
  PetscCallA(PCSetUp(pc, ierr))
  PetscCallA(RobustPCCreatePermutations(pc, rows, columns, ierr))
  PetscCallA(ISGetSize(rows, count, ierr))
  if (count /= n) error stop 'object'
  PetscCallA(RobustPCViewDiagnosis(pc, PETSC_VIEWER_STDOUT_WORLD, ierr))

  PetscCallA(ISDestroy(rows, ierr))
  PetscCallA(ISDestroy(columns, ierr))
  PetscCallA(PCDestroy(pc, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
end program

!/*TEST
!
!  test:
!    suffix: arguments
!    filter: grep -v -e "^  "
!
!TEST*/
