//! Structure-of-arrays types, in which every field is a SIMD value.

use crate::Mask;

/// Several values of one kind, stored field by field so that each field fills a register.
pub trait Lanewise: Clone + Default {
    /// The type of one lane.
    type Scalar;
    /// The mask, with one Boolean for each lane.
    type Mask: Mask;

    /// The value in `lane`.
    fn lane(&self, lane: usize) -> Self::Scalar;

    /// Puts `value` in `lane`.
    fn set_lane(&mut self, lane: usize, value: &Self::Scalar);

    /// Implements [`Mask::select`].
    fn blend(mask: Self::Mask, yes: Self, no: Self) -> Self;

    /// `value` in every lane.
    #[inline(always)]
    fn of(value: &Self::Scalar) -> Self {
        let mut all = Self::default();
        for lane in 0..<Self::Mask as Mask>::LANES {
            all.set_lane(lane, value);
        }
        all
    }
}

/// Defines a struct whose fields are all [`Lanewise`], and implements [`Lanewise`] for it.
///
/// The scalar type is the same struct with `T = f64`, or the struct named after `for`, which must
/// have the same fields.
#[macro_export]
macro_rules! lanewise {
    ($(#[$meta:meta])* $vis:vis struct $name:ident<T> { $($fields:tt)* }) => {
        $crate::lanewise! { $(#[$meta])* $vis struct $name<T> for $name { $($fields)* } }
    };
    (
        $(#[$meta:meta])* $vis:vis struct $name:ident<T> for $scalar:ident {
            $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty,)*
        }
    ) => {
        $(#[$meta])*
        $vis struct $name<T: $crate::Real = f64> {
            $($(#[$field_meta])* $field_vis $field: $type,)*
        }

        impl<T: $crate::Real> $crate::Lanewise for $name<T> {
            type Scalar = $scalar;
            type Mask = T::Mask;

            #[inline(always)]
            fn lane(&self, lane: usize) -> $scalar {
                $scalar { $($field: $crate::Lanewise::lane(&self.$field, lane),)* }
            }

            #[inline(always)]
            fn set_lane(&mut self, lane: usize, value: &$scalar) {
                $($crate::Lanewise::set_lane(&mut self.$field, lane, &value.$field);)*
            }

            #[inline(always)]
            fn blend(mask: T::Mask, yes: Self, no: Self) -> Self {
                Self { $($field: $crate::Lanewise::blend(mask, yes.$field, no.$field),)* }
            }
        }
    };
}

/// An `Option` in each lane.
#[derive(Clone, Copy, Debug, Default)]
pub struct Maybe<V: Lanewise> {
    /// The lanes that have a value.
    pub is_some: V::Mask,
    /// The value. It is meaningless in the other lanes.
    pub value: V,
}

impl<V: Lanewise> Maybe<V> {
    /// `value` in the lanes where `is_some` holds.
    #[inline(always)]
    pub fn new(is_some: V::Mask, value: V) -> Self {
        Self { is_some, value }
    }

    /// The value, or `other` in the lanes that have none.
    #[inline(always)]
    pub fn unwrap_or(self, other: V) -> V {
        self.is_some.select(self.value, other)
    }
}

impl<V: Lanewise> Lanewise for Maybe<V> {
    type Scalar = Option<V::Scalar>;
    type Mask = V::Mask;

    #[inline(always)]
    fn lane(&self, lane: usize) -> Self::Scalar {
        self.is_some.lane(lane).then_some(self.value.lane(lane))
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: &Self::Scalar) {
        self.is_some.set_lane(lane, &value.is_some());
        if let Some(value) = value {
            self.value.set_lane(lane, value);
        }
    }

    #[inline(always)]
    fn blend(mask: V::Mask, yes: Self, no: Self) -> Self {
        Self {
            is_some: mask.select(yes.is_some, no.is_some),
            value: mask.select(yes.value, no.value),
        }
    }
}

impl<A: Lanewise, B: Lanewise<Mask = A::Mask>> Lanewise for (A, B) {
    type Scalar = (A::Scalar, B::Scalar);
    type Mask = A::Mask;

    #[inline(always)]
    fn lane(&self, lane: usize) -> Self::Scalar {
        (self.0.lane(lane), self.1.lane(lane))
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, value: &Self::Scalar) {
        self.0.set_lane(lane, &value.0);
        self.1.set_lane(lane, &value.1);
    }

    #[inline(always)]
    fn blend(mask: A::Mask, yes: Self, no: Self) -> Self {
        (mask.select(yes.0, no.0), mask.select(yes.1, no.1))
    }
}

impl<V: Lanewise + Copy, const N: usize> Lanewise for [V; N]
where
    Self: Default,
{
    type Scalar = [V::Scalar; N];
    type Mask = V::Mask;

    #[inline(always)]
    fn lane(&self, lane: usize) -> Self::Scalar {
        std::array::from_fn(|index| self[index].lane(lane))
    }

    #[inline(always)]
    fn set_lane(&mut self, lane: usize, values: &Self::Scalar) {
        for (own, value) in self.iter_mut().zip(values) {
            own.set_lane(lane, value);
        }
    }

    #[inline(always)]
    fn blend(mask: V::Mask, mut yes: Self, no: Self) -> Self {
        for (yes, no) in yes.iter_mut().zip(&no) {
            *yes = mask.select(*yes, *no);
        }
        yes
    }
}

/// The lanes may hold lists of different lengths. Shorter lists are padded with default values.
impl<V: Lanewise> Lanewise for Vec<V> {
    type Scalar = Vec<V::Scalar>;
    type Mask = V::Mask;

    fn lane(&self, lane: usize) -> Self::Scalar {
        self.iter().map(|item| item.lane(lane)).collect()
    }

    fn set_lane(&mut self, lane: usize, values: &Self::Scalar) {
        self.resize(self.len().max(values.len()), V::default());
        let filler = V::default().lane(lane);
        for (index, own) in self.iter_mut().enumerate() {
            own.set_lane(lane, values.get(index).unwrap_or(&filler));
        }
    }

    fn blend(mask: V::Mask, yes: Self, mut no: Self) -> Self {
        for lane in mask.lanes() {
            no.set_lane(lane, &yes.lane(lane));
        }
        no
    }
}
