//! NumPy's `.npy` files: an array of rows, or one of records with named fields.

use npyz::{DType, Deserialize, NpyHeader, Order, TypeRead};

use super::grid::{Grid, number, quoted};
use crate::Error;
use crate::source::Source;
use crate::table::limits::check_size;

/// Gives the text of the value that some bytes start with.
type Decoder = Box<dyn Fn(&[u8]) -> Option<String>>;

pub(super) fn as_table(name: &str, mut bytes: &[u8]) -> Result<Source, Error> {
    let unreadable = |cause: &str| {
        Error::new(format!("cannot read {name} as a NumPy table: {cause}")).help(
            "save an array of numbers with a row for each run, or `frame.to_records(index=False)`",
        )
    };
    let header =
        NpyHeader::from_reader(&mut bytes).map_err(|cause| unreadable(&cause.to_string()))?;
    let dtype = header.dtype();
    let size = dtype.num_bytes().filter(|_| !dtype.uses_pickled_array());
    let size =
        size.filter(|&size| size > 0).ok_or_else(|| unreadable("it holds Python objects"))?;
    let (rows, width) = match (header.shape(), &dtype) {
        (&[rows], _) => (rows as usize, 1),
        (&[rows, width], DType::Plain(_)) => (rows as usize, width as usize),
        (shape, _) => return Err(unreadable(&format!("its shape is {shape:?}"))),
    };
    check_size(name, rows, width)?;
    if bytes.len() / size < rows * width {
        return Err(unreadable("it was cut short"));
    }

    // Each field's name, its offset within an element, and its decoder.
    let mut fields = Vec::new();
    if let DType::Record(all) = &dtype {
        let mut offset = 0;
        for field in all {
            fields.extend(decoder(&field.dtype).map(|decode| (Some(&*field.name), offset, decode)));
            offset += field.dtype.num_bytes().unwrap_or(0);
        }
    } else {
        let unknown = || unreadable(&format!("its type is {}", dtype.descr()));
        fields.push((None, 0, decoder(&dtype).ok_or_else(unknown)?));
    }
    let mut grid = Grid::new(name, fields.iter().filter_map(|&(name, ..)| name));
    for row in 0..rows {
        let elements = (0..width).map(|column| match header.order() {
            Order::C => &bytes[(row * width + column) * size..],
            Order::Fortran => &bytes[(column * rows + row) * size..],
        });
        grid.row(elements.flat_map(|element| {
            fields.iter().map(|(_, offset, decode)| decode(&element[*offset..]).unwrap_or_default())
        }))?;
    }
    Ok(grid.finish())
}

fn decoder(dtype: &DType) -> Option<Decoder> {
    fn of<T: Deserialize + 'static>(dtype: &DType, show: fn(T) -> String) -> Option<Decoder> {
        let reader = T::reader(dtype).ok()?;
        Some(Box::new(move |bytes| reader.read_one(bytes).ok().map(show)))
    }

    let decoders = [
        of::<f64>(dtype, number),
        of::<f32>(dtype, number),
        of::<i64>(dtype, number),
        of::<i32>(dtype, number),
        of::<i16>(dtype, number),
        of::<i8>(dtype, number),
        of::<u64>(dtype, number),
        of::<u32>(dtype, number),
        of::<u16>(dtype, number),
        of::<u8>(dtype, number),
        of::<bool>(dtype, |flag| flag.to_string()),
        of::<String>(dtype, |text| quoted(&text)),
    ];
    decoders.into_iter().flatten().next()
}
