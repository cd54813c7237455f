"""The three functions of Numba's run-time library that our kernels call, in LLVM's language."""

# A kernel's own arrays. Numba counts references in a header's first word, and reads the data's address from another.
_ALLOCATION = """
declare i8* @malloc(i64)
declare void @free(i8*)

define i8* @NRT_MemInfo_alloc_aligned(i64 %size, i32 %alignment) {
  %whole = add i64 %size, 128
  %block = call i8* @malloc(i64 %whole)
  %address = ptrtoint i8* %block to i64
  %failed = icmp eq i64 %address, 0
  br i1 %failed, label %done, label %fill
fill:
  %beyond = add i64 %address, 127
  %data = and i64 %beyond, -64
  %pair = insertelement <2 x i64> <i64 1, i64 0>, i64 %data, i32 1
  %words = shufflevector <2 x i64> %pair, <2 x i64> %pair,
                         <8 x i32> <i32 0, i32 1, i32 1, i32 1, i32 1, i32 1, i32 1, i32 1>
  %header = bitcast i8* %block to <8 x i64>*
  store <8 x i64> %words, <8 x i64>* %header, align 8
  br label %done
done:
  ret i8* %block
}

define void @NRT_MemInfo_call_dtor(i8* %block) {
  call void @free(i8* %block)
  ret void
}
"""

# The strides for `reshape` and `ravel`. Numba allows only contiguous arrays there; those in Fortran's order fail.
_RESHAPING = """
define i32 @numba_attempt_nocopy_reshape(i64 %axes, i64* %shape, i64* %strides,
                                         i64 %new_axes, i64* %new_shape, i64* %new_strides, i64 %item, i32 %order) {
start:
  %last = sub i64 %axes, 1
  %length_at = getelementptr i64, i64* %shape, i64 %last
  %step_at = getelementptr i64, i64* %strides, i64 %last
  %length = load i64, i64* %length_at
  %step = load i64, i64* %step_at
  %long = icmp sgt i64 %length, 1
  %apart = icmp sgt i64 %step, %item
  %fortran = and i1 %long, %apart
  br i1 %fortran, label %failed, label %test
test:
  %left = phi i64 [%new_axes, %start], [%axis, %next]
  %stride = phi i64 [%item, %start], [%wider, %next]
  %more = icmp sgt i64 %left, 0
  br i1 %more, label %next, label %done
next:
  %axis = sub i64 %left, 1
  %stride_at = getelementptr i64, i64* %new_strides, i64 %axis
  %count_at = getelementptr i64, i64* %new_shape, i64 %axis
  store i64 %stride, i64* %stride_at
  %count = load i64, i64* %count_at
  %wider = mul i64 %stride, %count
  br label %test
done:
  ret i32 1
failed:
  ret i32 0
}
"""

RUNTIME = _ALLOCATION + _RESHAPING
