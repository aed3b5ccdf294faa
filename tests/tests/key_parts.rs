//! Keys that are written in parts.

use pdte_nostd::{Client, Error, KeyUpload, Secret};
use pdte_std::Card;
use pdte_tests::encrypted::with_workspace;
use pdte_tests::example::GOOD;
use pdte_tests::{file, version_1};
use sha2::{Digest, Sha256};

fn part(client: &Client, upload: &mut KeyUpload, start: usize, end: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    with_workspace(|workspace| client.write_key_part(upload, start as u64..end as u64, workspace, &mut bytes))
        .map(|()| bytes)
}

/// The ends lie in the header, a seed, a polynomial, a block of the hash and the checksum. After each the device is reset.
#[test]
fn parts_of_any_size_make_the_keys_and_their_hash() {
    let stored =
        [version_1("two-rows-lookup"), Card::from_bytes(&file("fixtures/golden/2-lookup.card")).unwrap()];
    for card in stored.iter().chain([GOOD.server.card()]) {
        let (keys, card) =
            (pdte_std::Client::new(card.clone(), Secret::from_bytes([1; 32])).keys().unwrap(), card.view());
        let (client, length) = (Client::new(&card, &Secret::from_bytes([1; 32])), keys.len());
        let ends = [
            0,
            1,
            42,
            50,
            64,
            64,
            30_794,
            100_001,
            1 << 20,
            length - 17,
            length - 16,
            length - 5,
            length + 9,
        ];
        let (mut stored, mut start) = (client.start_upload().to_bytes(), 0);
        for end in ends {
            let mut upload = KeyUpload::from_bytes(&stored).unwrap();
            assert!(upload.hash().is_none() && upload.offset() == start as u64);
            assert!(part(&client, &mut upload, start, end).unwrap() == keys[start..end.min(length)]);
            (stored, start) = (upload.to_bytes(), end);
        }
        assert_eq!(KeyUpload::from_bytes(&stored).unwrap().hash(), Some(Sha256::digest(&keys).into()));
    }
}

#[test]
fn a_part_may_start_wherever_the_server_is() {
    let (card, keys) = (GOOD.server.card().view(), GOOD.client.keys().unwrap());
    let (client, length) = (Client::new(&card, GOOD.client.secret()), keys.len());
    let mut upload = client.start_upload();
    for (start, end) in
        [(1000, 200_000), (500, 600), (length - 3, length), (length, length), (300_000, length)]
    {
        assert!(part(&client, &mut upload, start, end).unwrap() == keys[start..end]);
        assert_eq!(upload.hash(), (end == length).then(|| Sha256::digest(&keys).into()));
    }
}

#[test]
fn a_failure_leaves_the_upload_where_it_was() {
    let card = GOOD.server.card().view();
    let (client, stranger) =
        (Client::new(&card, GOOD.client.secret()), Client::new(&card, &Secret::from_bytes([1; 32])));
    let (mut upload, mut link) = (client.start_upload(), &mut [0u8; 100][..]);
    let broken =
        with_workspace(|workspace| client.write_key_part(&mut upload, 0..2000, workspace, &mut link));
    assert!(matches!(broken, Err(Error::Io(_))) && upload == client.start_upload());
    assert_eq!(part(&stranger, &mut upload, 0, 2000), Err(Error::WrongKey));
    assert!(
        KeyUpload::from_bytes(&[0xff; KeyUpload::BYTES]).is_ok_and(|mut upload| part(
            &client,
            &mut upload,
            0,
            1
        )
        .is_err())
    );
}
