"""Apart from the folder's storage, so that boto3 is imported only where it is used."""

from storages.backends import s3

from apps.files.storage import Listing


class S3Storage(Listing, s3.S3Storage):
    pass
