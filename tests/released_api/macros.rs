//! Compile-time assertions about a public API. Nothing here is ever run.

use std::marker::PhantomData;

/// A value of any type.
pub fn any<T>() -> T {
    unreachable!("this test is only compiled")
}

/// The exact type of a place, with no coercion.
pub fn type_of<T: ?Sized>(_: &T) -> PhantomData<T> {
    PhantomData
}

/// Each function, constant or static has the given type.
macro_rules! items {
    ($($item:expr => $kind:ty),*) => { $(let _: $kind = $item;)* };
}

/// Each method or associated constant of a type has the given type.
macro_rules! members {
    ($owner:ty { $($name:ident: $kind:ty),* }) => { $(let _: $kind = <$owner>::$name;)* };
}

/// The two types are the same.
macro_rules! alias {
    ($alias:ty = $target:ty) => {
        let _: std::marker::PhantomData<$alias> = std::marker::PhantomData::<$target>;
    };
}

/// The type exists, and meets the bounds.
macro_rules! implements {
    ($owner:ty: $($bounds:tt)*) => {{
        fn check<It: ?Sized + $($bounds)*>() {}
        check::<$owner>();
    }};
}

/// The struct has these public fields, and perhaps others.
macro_rules! fields {
    ($owner:ty { $($name:tt: $kind:ty),* }) => {
        $(let _: std::marker::PhantomData<$kind> =
            crate::macros::type_of(&crate::macros::any::<$owner>().$name);)*
    };
}

/// The struct has exactly these fields, so a literal builds it.
macro_rules! literal {
    ($($part:ident)::+ $(<$($arg:tt),*>)? { $($name:tt: $kind:ty),* }) => {
        fields! { $($part)::+ $(<$($arg),*>)? { $($name: $kind),* } }
        let _: $($part)::+ $(<$($arg),*>)? = $($part)::+ { $($name: crate::macros::any()),* };
    };
}

/// Each variant can be built. After `exhaustive`, the enum has no others.
macro_rules! variants {
    (exhaustive $name:path $([$($arg:tt)*])? {
        $($variant:ident $(($($part:ty),*))? $({ $($field:ident: $kind:ty),* })?),*
    }) => {{
        use $name as It;
        match crate::macros::any::<It<$($($arg)*)?>>() { $(It::$variant { .. } => {})* }
        variants! { open $name $([$($arg)*])? {
            $($variant $(($($part),*))? $({ $($field: $kind),* })?),*
        } }
    }};
    (open $name:path $([$($arg:tt)*])? {
        $($variant:ident $(($($part:ty),*))? $({ $($field:ident: $kind:ty),* })?),*
    }) => {{
        use $name as It;
        let _: &[It<$($($arg)*)?>] = &[$(It::$variant
            $(($(crate::macros::any::<$part>()),*))?
            $({ $($field: crate::macros::any::<$kind>()),* })?
        ),*];
    }};
}
