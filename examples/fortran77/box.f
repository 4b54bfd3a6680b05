C     The massless one-loop box from Fortran 77, with integer handles.
      PROGRAM BOX
      IMPLICIT NONE
      INTEGER ISYS, ISOLV, ISTAT, K
      DOUBLE PRECISION POINT(2), ERRORS(-2:0,3)
      COMPLEX*16 VALUES(-2:0,3)
      DATA POINT /1D0, -3D0/

      CALL LINE_SYSTEM_LOAD('1L-box', 0, ISYS, ISTAT)
      CALL CHECK(ISTAT)
      CALL LINE_SOLVER_CREATE(ISYS, ISOLV, ISTAT)
      CALL CHECK(ISTAT)
      CALL LINE_SET_OPTION(ISOLV, 'digits', '12', ISTAT)
      CALL CHECK(ISTAT)

C     Two coordinates; three orders of three masters.
      CALL LINE_SOLVER_EVALUATE(ISOLV, POINT, 2, VALUES, ERRORS, 3, 3,
     &                          ISTAT)
      CALL CHECK(ISTAT)
      DO 10 K = -2, 0
         WRITE (*, '(A,I2,2F15.10)') 'eps^', K, VALUES(K,3)
   10 CONTINUE

      CALL LINE_FREE(ISOLV, ISTAT)
      CALL LINE_FREE(ISYS, ISTAT)
      END

      SUBROUTINE CHECK(ISTAT)
      IMPLICIT NONE
      INTEGER ISTAT
      CHARACTER*200 CAUSE
      IF (ISTAT .NE. 0) THEN
         CALL LINE_ERROR_MESSAGE(CAUSE)
         WRITE (*, '(A)') CAUSE
         STOP 1
      END IF
      END
