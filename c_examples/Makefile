# Three of the examples against an installed divfree, with pkg-config alone. LINKAGE is shared or static.
LINKAGE = shared
FC = gfortran
CPPFLAGS += $(shell pkg-config --cflags divfree)
CXXFLAGS += -std=c++17
ifeq ($(LINKAGE),static)
LDLIBS += $(subst -ldivfree,$(shell pkg-config --variable=libdir divfree)/libdivfree.a,$(shell pkg-config --static --libs divfree))
else
LDLIBS += $(shell pkg-config --libs divfree)
endif

all: first_solve channel_cpp channel_fortran

channel_fortran: $(shell pkg-config --variable=fortran_source divfree) channel_fortran.f90
	$(FC) $(FFLAGS) $^ $(LDLIBS) -o $@
