from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("procedures", "0002_saturated_points")]

    operations = [
        migrations.AddIndex(
            model_name="segment", index=models.Index(fields=["procedure", "kind"], name="segments_by_kind")
        ),
    ]
