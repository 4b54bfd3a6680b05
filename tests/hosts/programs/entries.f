C     The entry points for Fortran 77. Writes into the current folder.
      PROGRAM ENTRY
      IMPLICIT NONE
      INTEGER ICTX, ISYS, ISOLV, ICOPY, IBOUND, IANCH, IRES, IOLD
      INTEGER ISTAT, N, STATS(2)
      DOUBLE PRECISION P1(2), T(2), ERR(3,3), ERRS(3,1,2), X
      COMPLEX*16 V(3,3), W(3,3), VS(3,1,2), Z(2), BOX
      CHARACTER*60 FORMS(3), TEXT, RE, IM, BOUND
      CHARACTER*11 TOP(1)
      CHARACTER*4 SHORT
      DATA P1 /1D0, -3D0/, T /-3D0, -0.5D0/, TOP /'MI[1,1,1,1]'/
      DATA Z /(1D0,0D0), (-3D0,0D0)/
C     The paper's finite part at P1.
      DATA BOX /(3.741614747275086D0, 3.509845858409871D0)/

      CALL LINE_CONTEXT_CREATE(ICTX, ISTAT)
      CALL LINE_SET_OPTION(ICTX, 'cache', 'cache   ', ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      CALL LINE_SYSTEM_LOAD('no-such-family', 0, ISYS, ISTAT)
      CALL EXPECT(ISTAT, 3, 'no-such-family')
      CALL TRUTH(ISYS .EQ. 0, 'no handle after a failure')
      CALL LINE_SYSTEM_LOAD('1L-box   ', ICTX, ISYS, ISTAT)
      CALL LINE_GET_INTEGER(ISYS, 'masters', N, ISTAT)
      CALL LINE_GET_TEXT(ISYS, 'masters', N, TEXT, ISTAT)
      CALL TRUTH(TEXT .EQ. TOP(1), 'the last master')
      CALL LINE_GET_TEXT(ISYS, 'masters', N, SHORT, ISTAT)
      CALL EXPECT(ISTAT, 1, '11 characters')
      CALL LINE_GET_TEXT(ISYS, 'masters', 0, TEXT, ISTAT)
      CALL EXPECT(ISTAT, 1, 'start at 1')

      CALL LINE_SOLVER_CREATE(ISYS, ISOLV, ISTAT)
      CALL LINE_GET_TEXT(ISYS, 'boundaries', 1, TEXT, ISTAT)
      CALL LINE_SOLVER_START_FROM(ISOLV, TEXT, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      CALL LINE_SOLVER_EVALUATE(ISOLV, P1, 2, V, ERR, 3, 3, ISTAT)
      CALL TRUTH(ABS(V(3,3) - BOX) .LT. 1D-14, 'a real point')
      CALL LINE_SOLVER_EVALUATE_COMPLEX(ISOLV, Z, 2, W, ERR, 3, 3,
     &                                  ISTAT)
      CALL TRUTH(ABS(W(3,3) - BOX) .LT. 1D-14, 'a complex point')

C     Boundaries from Laurent coefficients, a result and closed forms.
      CALL LINE_SOLVER_CLONE(ISOLV, ICOPY, ISTAT)
      CALL LINE_SET_OPTION(ICOPY, 'digits', '10', ISTAT)
      CALL LINE_BOUNDARY_FROM_LAURENT(ISYS, 's=1,t=-3', -2, V, ERR,
     &                                3, 3, IBOUND, ISTAT)
      CALL LINE_SOLVER_SET_BOUNDARY(ICOPY, IBOUND, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      CALL LINE_FREE(IBOUND, ISTAT)
      CALL LINE_SOLVER_SOLVE(ICOPY, 's=-1,t=-3', IRES, ISTAT)
      CALL LINE_RESULT_GET_DECIMAL(IRES, 1, 0, RE, IM, BOUND, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      READ (RE, *) X
      CALL TRUTH(ABS(X - 1.422784335098467D0) .LT. 2D-10, 'the bubble')
      CALL LINE_RESULT_GET_DECIMAL(IRES, 1, 0, SHORT, IM, BOUND, ISTAT)
      CALL EXPECT(ISTAT, 1, 'only 4')
      CALL LINE_BOUNDARY_FROM_RESULT(IRES, IBOUND, ISTAT)
      CALL LINE_BOUNDARY_SAVE(IBOUND, 'box.json', ISTAT)
      CALL LINE_FREE(IBOUND, ISTAT)
      CALL LINE_BOUNDARY_LOAD(ISYS, 'box.json', IBOUND, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      CALL LINE_FREE(IBOUND, ISTAT)
      FORMS(1) = '1'
      FORMS(2) = 'Gamma[1 + eps]'
      FORMS(3) = '7/eps^2'
      CALL LINE_BOUNDARY_FROM_CLOSED_FORMS(ISYS, 's=1,t=-3', FORMS, 3,
     &                                     4, IBOUND, ISTAT)
      CALL LINE_SOLVER_SET_BOUNDARY(ICOPY, IBOUND, ISTAT)
      CALL LINE_SOLVER_EVALUATE(ICOPY, P1, 2, W, ERR, 3, 3, ISTAT)
      CALL TRUTH(ABS(W(1,3) - 7) .LT. 1D-9, 'closed forms')

C     Those forms are not the box's, which a second route finds out.
      CALL LINE_SET_OPTION(ICOPY, 'verify', 'yes', ISTAT)
      CALL LINE_SOLVER_EVALUATE(ICOPY, P1, 2, W, ERR, 3, 3, ISTAT)
      CALL EXPECT(ISTAT, 13, 'second route')

C     Anchors and a batch.
      CALL LINE_SET_OPTION(ISOLV, 'digits', '8', ISTAT)
      CALL LINE_SOLVER_SET_INTEGRALS(ISOLV, TOP, 1, ISTAT)
      CALL LINE_SOLVER_FIX(ISOLV, 's', 1D0, 0D0, ISTAT)
      CALL LINE_SOLVER_PREPARE(ISOLV, T, 1, 2, IANCH, ISTAT)
      CALL LINE_ANCHORS_SAVE(IANCH, 'box.anchors', ISTAT)
      CALL LINE_FREE(IANCH, ISTAT)
      CALL LINE_ANCHORS_LOAD(ISYS, 'box.anchors', IANCH, ISTAT)
      CALL LINE_SOLVER_SET_ANCHORS(ISOLV, IANCH, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')
      CALL LINE_SOLVER_EVALUATE_BATCH(ISOLV, T, 1, 2, VS, ERRS, 3, 1,
     &                                STATS, ISTAT)
      CALL TRUTH(ABS(VS(3,1,1) - BOX) .LT. 1D-7 .AND. STATS(2) .EQ. 0,
     &           'a batch')

C     Handles of the wrong kind, freed ones, and negative extents.
      CALL LINE_SOLVER_EVALUATE(ISYS, P1, 2, V, ERR, 3, 3, ISTAT)
      CALL EXPECT(ISTAT, 1, 'not a line_solver')
      CALL LINE_SOLVER_EVALUATE(ICOPY, P1, 2, V, ERR, -3, 3, ISTAT)
      CALL EXPECT(ISTAT, 1, '-3')
      IOLD = ICOPY
      CALL LINE_FREE(ICOPY, ISTAT)
      CALL TRUTH(ICOPY .EQ. 0, 'a freed handle is 0')
      CALL LINE_SOLVER_EVALUATE(IOLD, P1, 2, W, ERR, 3, 3, ISTAT)
      CALL EXPECT(ISTAT, 1, 'freed')
      CALL TRUTH(ISNAN(DBLE(W(1,3))), 'NaN after a failure')
      CALL LINE_FREE(IOLD, ISTAT)
      CALL EXPECT(ISTAT, 1, 'freed')
      CALL LINE_FREE(ICOPY, ISTAT)
      CALL EXPECT(ISTAT, 0, ' ')

      CALL LINE_VERSION(TEXT)
      WRITE (*, '(3A)') 'passed with version ',
     &                  TEXT(1:INDEX(TEXT, ' ') - 1), '.'
      END

      SUBROUTINE EXPECT(ISTAT, IWANT, WORDS)
      IMPLICIT NONE
      INTEGER ISTAT, IWANT
      CHARACTER*(*) WORDS
      CHARACTER*300 CAUSE
      CALL LINE_ERROR_MESSAGE(CAUSE)
      CALL TRUTH(ISTAT .EQ. IWANT .AND. INDEX(CAUSE, WORDS) .GT. 0,
     &           WORDS)
      END

      SUBROUTINE TRUTH(HOLDS, WHAT)
      IMPLICIT NONE
      LOGICAL HOLDS
      CHARACTER*(*) WHAT
      CHARACTER*300 CAUSE
      IF (HOLDS) RETURN
      CALL LINE_ERROR_MESSAGE(CAUSE)
      WRITE (*, '(4A)') 'failed: ', WHAT, '; last message: ', CAUSE
      STOP 1
      END
