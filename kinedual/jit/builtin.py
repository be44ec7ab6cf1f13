"""The LLVM source of a CPython builtin that runs any kernel on one row, from and to NumPy arrays.

    builtin(entries, order, first, others)

`entries` is a list, whose item of that order is None or an entry: a tuple that starts with the
bytes of a `call` and of its `argument` and `result` records. The kernel's arguments are `first` and
the items of the tuple `others`. Unless all is just as the records describe it, the result is None.
Names in braces are addresses and offsets, which `native.py` finds.
"""

SOURCE = """
%call = type {{
  ptr,  ; 0 the kernel's `one`
  ptr,  ; 1 its count of calls
  i64,  ; 2 the doubles in
  i64,  ; 3 the doubles out
  i64,  ; 4 the fewest arguments; those that are not given are zero
  i64,  ; 5 the most, and the number of their records
  i64,  ; 6 which output has to be finite, or -1
  i64   ; 7 the number of read-only results; 0 for a plain one, and -1 if that is all the outputs
}}
%argument = type {{ i64, i64, i64 }}  ; ndim, rows, columns
%result = type {{ i64, i64, i64, [{most_axes} x i64] }}  ; first byte, bytes, ndim, shape

define ptr @builtin(ptr %self, ptr %objects, i64 %count) nounwind {{
start:
  %are_four = icmp eq i64 %count, 4
  br i1 %are_four, label %types, label %decline
types:
  %four = load [4 x ptr], ptr %objects
  %entries = extractvalue [4 x ptr] %four, 0
  %order = extractvalue [4 x ptr] %four, 1
  %first = extractvalue [4 x ptr] %four, 2
  %others = extractvalue [4 x ptr] %four, 3
  %order_type_field = getelementptr i8, ptr %order, i64 {type_at}
  %order_type = load ptr, ptr %order_type_field
  %is_int = icmp eq ptr %order_type, {int}
  br i1 %is_int, label %index, label %decline
index:
  %i = call i64 {PyLong_AsSsize_t}(ptr %order)
  %is_negative = icmp slt i64 %i, 0
  br i1 %is_negative, label %forget_error, label %look_up
look_up:
  %entry = call ptr {PySequence_GetItem}(ptr %entries, i64 %i)  ; A reference of our own.
  %is_past_end = icmp eq ptr %entry, null
  br i1 %is_past_end, label %forget_error, label %found
found:
  %is_none = icmp eq ptr %entry, {none}
  br i1 %is_none, label %give_none, label %run
give_none:
  ret ptr %entry
run:
  %result = call ptr @run_entry(ptr %entry, ptr %first, ptr %others)
  call void {Py_DecRef}(ptr %entry)
  ret ptr %result
forget_error:
  call void {PyErr_Clear}()
  br label %decline
decline:
  call void {Py_IncRef}(ptr {none})
  ret ptr {none}
}}

define internal ptr @run_entry(ptr %entry, ptr %first, ptr %others) nounwind {{
start:
  %other_count = call i64 {PyTuple_Size}(ptr %others)
  %given = add i64 %other_count, 1
  %bytes = call ptr {PyTuple_GetItem}(ptr %entry, i64 0)
  %address = call ptr {PyBytes_AsString}(ptr %bytes)
  %call = load %call, ptr %address
  %arguments = getelementptr %call, ptr %address, i64 1
  %doubles_in = extractvalue %call %call, 2
  %doubles_out = extractvalue %call %call, 3
  %fewest = extractvalue %call %call, 4
  %most = extractvalue %call %call, 5
  %too_few = icmp slt i64 %given, %fewest
  %too_many = icmp sgt i64 %given, %most
  %wrong_count = or i1 %too_few, %too_many
  br i1 %wrong_count, label %decline, label %allocate
allocate:
  %packed = alloca double, i64 %doubles_in
  %are_all_given = icmp eq i64 %given, %most
  br i1 %are_all_given, label %take_first, label %clear
clear:
  %bytes_in = mul i64 %doubles_in, 8
  call void @llvm.memset.p0.i64(ptr %packed, i8 0, i64 %bytes_in, i1 0)
  br label %take_first
take_first:
  br label %read
read:
  %i = phi i64 [0, %take_first], [%next_i, %take_next]
  %cursor = phi ptr [%packed, %take_first], [%next_cursor, %take_next]
  %object = phi ptr [%first, %take_first], [%next_object, %take_next]
  %record = getelementptr %argument, ptr %arguments, i64 %i
  %next_cursor = call ptr @read_argument(ptr %object, ptr %record, ptr %cursor)
  %is_unusual = icmp eq ptr %next_cursor, null
  br i1 %is_unusual, label %decline, label %was_read
was_read:
  %more = icmp slt i64 %i, %other_count
  br i1 %more, label %take_next, label %run
take_next:
  %next_object = call ptr {PyTuple_GetItem}(ptr %others, i64 %i)
  %next_i = add i64 %i, 1
  br label %read
run:
  %counter = extractvalue %call %call, 1
  %calls = load i64, ptr %counter
  %one_more = add i64 %calls, 1
  store i64 %one_more, ptr %counter
  %one = extractvalue %call %call, 0
  %results = getelementptr %argument, ptr %arguments, i64 %most
  %views = extractvalue %call %call, 7
  %is_whole = icmp slt i64 %views, 0
  br i1 %is_whole, label %give_whole, label %run_on_stack
give_whole:
  %whole = call ptr @new_array(ptr %results, ptr null)
  %no_whole = icmp eq ptr %whole, null
  br i1 %no_whole, label %leave, label %fill_whole
fill_whole:
  %data_field = getelementptr i8, ptr %whole, i64 {data_at}
  %data = load ptr, ptr %data_field
  call void %one(ptr %packed, ptr %data)
  br label %leave
leave:
  ret ptr %whole
run_on_stack:
  %out = alloca double, i64 %doubles_out
  call void %one(ptr %packed, ptr %out)
  %checked = extractvalue %call %call, 6
  %has_check = icmp sge i64 %checked, 0
  br i1 %has_check, label %check, label %give
check:
  %check_address = getelementptr double, ptr %out, i64 %checked
  %check_value = load double, ptr %check_address
  %zero = fsub double %check_value, %check_value
  %is_finite = fcmp ord double %zero, 0.0
  br i1 %is_finite, label %give, label %decline
give:
  %is_one = icmp eq i64 %views, 0
  br i1 %is_one, label %give_array, label %give_views
give_array:
  %array = call ptr @copied_array(ptr %results, ptr %out)
  ret ptr %array
give_views:
  %tuple = call ptr @read_only_views(ptr %results, i64 %views, ptr %out, i64 %doubles_out)
  ret ptr %tuple
decline:
  call void {Py_IncRef}(ptr {none})
  ret ptr {none}
}}

; Copies an argument's numbers, and gives the place after them. Null if it defies its record.
define internal ptr @read_argument(ptr %object, ptr %record, ptr %cursor) nounwind {{
start:
  %wanted = load %argument, ptr %record
  %ndim = extractvalue %argument %wanted, 0
  %rows = extractvalue %argument %wanted, 1
  %columns = extractvalue %argument %wanted, 2
  %type_field = getelementptr i8, ptr %object, i64 {type_at}
  %type = load ptr, ptr %type_field
  %wants_number = icmp eq i64 %ndim, 0
  br i1 %wants_number, label %number, label %array
number:
  %is_float = icmp eq ptr %type, {float}
  %is_float64 = icmp eq ptr %type, {float64}
  %is_number = or i1 %is_float, %is_float64
  br i1 %is_number, label %read_number, label %unusual
read_number:
  %value = call double {PyFloat_AsDouble}(ptr %object)
  store double %value, ptr %cursor
  %after_number = getelementptr double, ptr %cursor, i64 1
  ret ptr %after_number
array:
  %is_array = icmp eq ptr %type, {ndarray}
  br i1 %is_array, label %kind, label %unusual
kind:
  %dtype_field = getelementptr i8, ptr %object, i64 {dtype_at}
  %dtype = load ptr, ptr %dtype_field
  %ndim_field = getelementptr i8, ptr %object, i64 {ndim_at}
  %short_ndim = load i32, ptr %ndim_field
  %own_ndim = sext i32 %short_ndim to i64
  %is_double = icmp eq ptr %dtype, {dtype}
  %ndim_fits = icmp eq i64 %own_ndim, %ndim
  %kind_fits = and i1 %is_double, %ndim_fits
  br i1 %kind_fits, label %shape, label %unusual
shape:
  %last = sub i64 %ndim, 1
  %shape_field = getelementptr i8, ptr %object, i64 {shape_at}
  %lengths = load ptr, ptr %shape_field
  %last_length = getelementptr i64, ptr %lengths, i64 %last
  %own_columns = load i64, ptr %last_length
  %first_length = load i64, ptr %lengths
  %is_vector = icmp eq i64 %ndim, 1
  %own_rows = select i1 %is_vector, i64 1, i64 %first_length
  %columns_fit = icmp eq i64 %own_columns, %columns
  %rows_fit = icmp eq i64 %own_rows, %rows
  %shape_fits = and i1 %columns_fit, %rows_fit
  br i1 %shape_fits, label %layout, label %unusual
layout:
  %data_field = getelementptr i8, ptr %object, i64 {data_at}
  %data = load ptr, ptr %data_field
  %strides_field = getelementptr i8, ptr %object, i64 {strides_at}
  %strides = load ptr, ptr %strides_field
  %last_stride = getelementptr i64, ptr %strides, i64 %last
  %column_stride = load i64, ptr %last_stride
  %row_stride = load i64, ptr %strides
  br label %row
row:
  %r = phi i64 [0, %layout], [%next_r, %row_done]
  %row_start = phi ptr [%data, %layout], [%next_row_start, %row_done]
  %row_cursor = phi ptr [%cursor, %layout], [%next_to, %row_done]
  br label %element
element:
  %c = phi i64 [0, %row], [%next_c, %element]
  %from = phi ptr [%row_start, %row], [%next_from, %element]
  %to = phi ptr [%row_cursor, %row], [%next_to, %element]
  %bits = load i64, ptr %from, align 1
  store i64 %bits, ptr %to
  %next_from = getelementptr i8, ptr %from, i64 %column_stride
  %next_to = getelementptr double, ptr %to, i64 1
  %next_c = add i64 %c, 1
  %more_columns = icmp slt i64 %next_c, %columns
  br i1 %more_columns, label %element, label %row_done
row_done:
  %next_row_start = getelementptr i8, ptr %row_start, i64 %row_stride
  %next_r = add i64 %r, 1
  %more_rows = icmp slt i64 %next_r, %rows
  br i1 %more_rows, label %row, label %done
done:
  ret ptr %next_to
unusual:
  ret ptr null
}}

; An array of a result's shape. It owns fresh memory if the data is null, and else is read-only.
define internal ptr @new_array(ptr %record, ptr %data) nounwind {{
  %ndim_field = getelementptr %result, ptr %record, i64 0, i32 2
  %ndim = load i64, ptr %ndim_field
  %short_ndim = trunc i64 %ndim to i32
  %shape = getelementptr %result, ptr %record, i64 0, i32 3
  call void {Py_IncRef}(ptr {dtype})  ; NumPy takes this reference, even if it fails.
  %array = call ptr {PyArray_NewFromDescr}(
    ptr {ndarray}, ptr {dtype}, i32 %short_ndim, ptr %shape, ptr null, ptr %data, i32 0, ptr null)
  ret ptr %array
}}

; A result in memory of its own. One with no axes becomes a NumPy scalar.
define internal ptr @copied_array(ptr %record, ptr %out) nounwind {{
start:
  %array = call ptr @new_array(ptr %record, ptr null)
  %failed = icmp eq ptr %array, null
  br i1 %failed, label %error, label %fill
fill:
  %first = load i64, ptr %record
  %size_field = getelementptr %result, ptr %record, i64 0, i32 1
  %size = load i64, ptr %size_field
  %from = getelementptr i8, ptr %out, i64 %first
  %data_field = getelementptr i8, ptr %array, i64 {data_at}
  %data = load ptr, ptr %data_field
  call void @llvm.memcpy.p0.p0.i64(ptr %data, ptr %from, i64 %size, i1 0)
  %returned = call ptr {PyArray_Return}(ptr %array)
  ret ptr %returned
error:
  ret ptr null
}}

; A tuple of results that view one `bytes`, so that nobody can open them to writing.
define internal ptr @read_only_views(ptr %records, i64 %count, ptr %out, i64 %doubles) nounwind {{
start:
  %size = mul i64 %doubles, 8
  %bytes = call ptr {PyBytes_FromStringAndSize}(ptr %out, i64 %size)
  %no_bytes = icmp eq ptr %bytes, null
  br i1 %no_bytes, label %error, label %has_bytes
has_bytes:
  %buffer = call ptr {PyBytes_AsString}(ptr %bytes)
  %tuple = call ptr {PyTuple_New}(i64 %count)
  %no_tuple = icmp eq ptr %tuple, null
  br i1 %no_tuple, label %undo, label %view
view:
  %i = phi i64 [0, %has_bytes], [%next_i, %has_base]
  %record = getelementptr %result, ptr %records, i64 %i
  %first = load i64, ptr %record
  %data = getelementptr i8, ptr %buffer, i64 %first
  %array = call ptr @new_array(ptr %record, ptr %data)
  %no_array = icmp eq ptr %array, null
  br i1 %no_array, label %undo, label %has_array
has_array:
  call i32 {PyTuple_SetItem}(ptr %tuple, i64 %i, ptr %array)  ; Each of these two takes a reference.
  call void {Py_IncRef}(ptr %bytes)
  %status = call i32 {PyArray_SetBaseObject}(ptr %array, ptr %bytes)
  %no_base = icmp ne i32 %status, 0
  br i1 %no_base, label %undo, label %has_base
has_base:
  %next_i = add i64 %i, 1
  %more = icmp slt i64 %next_i, %count
  br i1 %more, label %view, label %done
done:
  call void {Py_DecRef}(ptr %bytes)
  ret ptr %tuple
undo:
  call void {Py_DecRef}(ptr %tuple)  ; It takes null.
  call void {Py_DecRef}(ptr %bytes)
  br label %error
error:
  ret ptr null
}}
"""
