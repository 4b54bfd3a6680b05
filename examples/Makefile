# The same without CMake: run `make -f <this file>` in any folder, with line-config on the PATH.
LINE_CONFIG ?= line-config
MPICC ?= mpicc
VPATH := $(dir $(lastword $(MAKEFILE_LIST)))
ifeq ($(origin FC),default)
FC := gfortran
endif

all: box_c own_system_cpp sunrise_fortran box_fortran77

box_c: c/box.c
	$(CC) $(CFLAGS) $< $$($(LINE_CONFIG) --cflags --static-libs) -o $@

own_system_cpp: cpp/own_system.cpp
	$(CXX) -std=c++17 $(CXXFLAGS) $< $$($(LINE_CONFIG) --cflags --libs) -o $@

sunrise_fortran: fortran/sunrise.f90
	$(FC) $(FFLAGS) $$($(LINE_CONFIG) --fortran-source) $< $$($(LINE_CONFIG) --libs) -o $@

box_fortran77: fortran77/box.f
	$(FC) $(FFLAGS) $< $$($(LINE_CONFIG) --libs) -o $@

shared_anchors_mpi: mpi/shared_anchors.c
	$(MPICC) $(CFLAGS) $< $$($(LINE_CONFIG) --cflags --libs) -o $@

.PHONY: all
